"""What an audit found, with ids in place of rows."""

from quotamatch.audits.manipulation import MisreportSearch
from quotamatch.audits.optimality_gaps import OBJECTIVES, best
from quotamatch.audits.registry import properties_of
from quotamatch.audits.scheduler import Verdicts
from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.market.arrays import NOBODY
from quotamatch.market.matching import Matching
from quotamatch.results.audit import Best, Misreport, Move, Optima, Rerun, Verdict, Witness
from quotamatch.solver.optimize.pool import Pool


def verdict_record(verdicts: Verdicts, name: str) -> Verdict:
    evaluated, meaning = verdicts.matching, properties_of(verdicts.matching.problem)[name].meaning
    if name not in verdicts.decided:
        return Verdict(holds=None, reason=verdicts.reasons[name], meaning=meaning)
    found, market = verdicts.decided[name], evaluated.market
    if found is None:
        return Verdict(holds=True, meaning=meaning)
    witness = Witness(
        text=found.text,
        student=None if found.student is None else market.students[found.student],
        other=None if found.other is None else market.students[found.other],
        college=_college(evaluated, found.college),
        rules=list(found.rules),
        moves=[] if found.better is None else _moves(evaluated, found.better),
    )
    return Verdict(
        holds=False, by_design=found.by_design, witness=witness._placing(market, found.better), meaning=meaning
    )


def optima_record(pool: Pool, metric: str, own: int | None) -> Optima:
    def record(among: str) -> Best:
        status, value, bound = best(pool, metric, among)
        gap = None if value is None or own is None else OBJECTIVES[metric][1] * (value - own)
        return Best(status=status, value=value, bound=bound, gap=gap)

    return Optima(overall=record("overall"), fair=record("fair"))


def rerun_record(name: str, evaluated: EvaluatedMatching, search: MisreportSearch) -> Rerun:
    market, gain, misreport = evaluated.market, search.gain, None
    if gain is not None:
        misreport = Misreport(
            text=gain.text,
            student=market.students[gain.student],
            report=[market.colleges[college] for college in gain.report],
            before=_college(evaluated, search.truthful.colleges[gain.student]),
            after=_college(evaluated, gain.college),
        )
    differences = _moves(evaluated, search.truthful.held)
    return Rerun(
        name=name,
        confirmed=not differences,
        differences=differences,
        manipulable=search.is_manipulable,
        misreport=misreport,
        reports_tried=search.tried,
        search=search.description,
    )


def unfinished_rerun_record(name: str) -> Rerun:
    search = "No list was tried, since the rerun did not finish in time. Raise the time limit."
    return Rerun(
        name=name, confirmed=None, differences=[], manipulable=None, misreport=None, reports_tried=0, search=search
    )


def _moves(evaluated: EvaluatedMatching, other: Matching) -> list[Move]:
    students = evaluated.market.students
    return [
        Move(
            student=students[s],
            before=_college(evaluated, evaluated.colleges[s]),
            after=_college(evaluated, other.colleges[s]),
        )
        for s in other.differences(evaluated.held).tolist()
    ]


def _college(evaluated: EvaluatedMatching, row: int | None) -> str | None:
    return None if row is None or row == NOBODY else evaluated.market.colleges[row]
