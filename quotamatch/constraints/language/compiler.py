"""From the two tables and the rules text to a policy, or to all the mistakes in the rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from quotamatch import progress
from quotamatch.constraints.clauses import Clause, Clauses, CollegeClauses, Part
from quotamatch.constraints.formula import Linear
from quotamatch.constraints.language.expressions.scope import Scope
from quotamatch.constraints.language.expressions.sets import COLLEGE_WORDS, STUDENT_WORDS, Side
from quotamatch.constraints.language.grounding import Grounder
from quotamatch.constraints.language.lowering import hard_clauses, soft_bounds
from quotamatch.constraints.language.sparse_lowering import SparseRules, sparse_rules
from quotamatch.constraints.language.statements.reader import MOST_MISTAKES, Reader
from quotamatch.constraints.language.syntax.source import Source
from quotamatch.constraints.language.syntax.tree import RuleError
from quotamatch.constraints.policy import BlindPolicy, Policy
from quotamatch.diagnostics import Diagnostic, Span, distinct, mistake, notice
from quotamatch.errors import InputError, input_error
from quotamatch.market.arrays import UNLIMITED, Ints
from quotamatch.market.tables import limits
from quotamatch.market.tables.options import RulesText
from quotamatch.market.tables.roster import Roster
from quotamatch.market.tables.setting import Setting

_MOST_NOTICES = 100


class Compiled(NamedTuple):
    """With `sparse` rules, the policy has only the cells of their core."""

    policy: BlindPolicy
    sparse: SparseRules | None


class Definition(NamedTuple):
    """A name of the `kind` "let" or "rule", and where it stands. Its statement may have a mistake."""

    kind: str
    name: str
    source: str
    span: Span


class Analysis(NamedTuple):
    """The errors and then the notices, each in the order of the text, and the names that the rules define."""

    diagnostics: tuple[Diagnostic, ...]
    definitions: tuple[Definition, ...]


def compiled(setting: Setting) -> Compiled:
    """The last few are kept, so that markets which differ only in their lists or their lottery share one."""
    return _compiled(setting.student_table, setting.college_table, setting.rules)


def policy_of(setting: Setting) -> BlindPolicy:
    return compiled(setting).policy


def analyse(rules: str | RulesText, setting: Setting) -> Analysis:
    """What compiling these rules on the setting's tables would say. No mistake in the rules is raised."""
    rules = RulesText(rules) if isinstance(rules, str) else rules
    try:
        _refuse_if_long(rules)
    except InputError as error:
        return Analysis(error.diagnostics, ())
    reader, _ = _passes(setting.student_table, setting.college_table, rules)
    definitions = tuple(Definition(x.kind, x.text, *reader.source.located(x)) for x in reader.names)
    return Analysis((*(each for each, _ in _errors(reader)), *_notices(reader)), definitions)


@lru_cache(maxsize=8)
@progress.task("Compiling the rules")
def _compiled(students: Roster, colleges: Roster, rules: RulesText) -> Compiled:
    _refuse_if_long(rules)
    reader, found = _passes(students, colleges, rules)
    if errors := _errors(reader):
        raise input_error(*(each for each, _ in errors), texts=(text for _, text in errors))
    assert found is not None
    return found


def _refuse_if_long(rules: RulesText) -> None:
    if (size := len(rules.text.encode(errors="replace"))) > limits.RULES_BYTES:
        cause = f"{size:,} bytes of rules are past the limit of {limits.RULES_BYTES:,}."
        raise input_error(mistake("limit", cause, rules.source))


def _passes(students: Roster, colleges: Roster, rules: RulesText) -> tuple[Reader, Compiled | None]:
    """The sound statements are lowered even beside faulty ones, since that finds further mistakes."""
    reader, sparse = _read(students, colleges, rules, writes_sizes_out=False), None
    if reader.grounder.sizes.are_used:
        if not reader.mistakes and not reader.has_soft_sizes:
            with _recording(reader):
                sparse = sparse_rules(Clauses(reader.hard), reader.grounder, reader.statements)
        if reader.mistakes:
            return reader, None
        reader = reader if sparse else _read(students, colleges, rules, writes_sizes_out=True)
    return reader, None if reader.stopped_at else _lowered(reader, sparse)


def _read(students: Roster, colleges: Roster, rules: RulesText, writes_sizes_out: bool) -> Reader:
    grounder = Grounder(Scope(Side(colleges, COLLEGE_WORDS), Side(students, STUDENT_WORDS)), writes_sizes_out)
    reader = Reader(grounder, Source.of(rules), dict(rules.overrides), table_clauses(colleges))
    reader.read()
    return reader


def _lowered(reader: Reader, sparse: SparseRules | None) -> Compiled | None:
    grounder, soft = reader.grounder, None
    if reader.soft_rules:
        with _recording(reader):
            soft = replace(
                soft_bounds(Clauses(reader.soft), grounder, reader.statements), rules=tuple(reader.soft_rules)
            )
    with _recording(reader):
        if sparse is None:
            clauses: Sequence[Clause]
            cells, clauses, student_sets = hard_clauses(reader.hard, grounder, reader.statements)
        else:
            (cells, clauses), student_sets = sparse.on_core(), {}
        policy = Policy(
            len(grounder.students.table),
            cells,
            clauses,
            tuple(each for each in (reader.reserve, soft) if each is not None),
            reader.numbers,
            _notices(reader),
            required=tuple(dict.fromkeys(reader.required)),
            colleges=grounder.colleges.table.ids,
            student_sets=student_sets,
        )
        # Without its set-aside, a guarantee within it would seem to be at fault too.
        policy = reader.reservations.added_to(policy) if reader.has_all_set_asides else policy
        if not reader.mistakes:
            return Compiled(BlindPolicy(policy if sparse is None else sparse.outlined(policy)), sparse)
    return None


@contextmanager
def _recording(reader: Reader) -> Iterator[None]:
    try:
        yield
    except RuleError as error:
        reader.mistakes.append(error)


def _errors(reader: Reader) -> list[tuple[Diagnostic, str]]:
    """Each with the text that shows it. Those with no place come first, so that they are among those shown."""
    source, others = reader.source, reader.faulty_overrides()
    if reader.stopped_at and len(reader.mistakes) >= MOST_MISTAKES:
        cause = f"After {MOST_MISTAKES} mistakes, the rules were not read past {source.rules.place(reader.stopped_at)}."
        others.insert(0, mistake("limit", cause))
    ordered = sorted(reader.mistakes, key=lambda error: error.extent.offset)
    found = [(each := source.mistake(x), f"{each}\n{source.excerpt(x.extent.offset)}") for x in ordered]
    return [*((each, str(each)) for each in others), *found]


def _notices(reader: Reader) -> tuple[Diagnostic, ...]:
    source, notices = reader.source, reader.grounder.notices
    found = [source.notice(*notices[offset]) for offset in sorted(notices)[:_MOST_NOTICES]]
    empty = (x.name for x in source.files if x.name != RulesText.source and not x.text.strip())
    found += [notice(f"{name} is empty.", name, code="unused", place="") for name in empty]
    return distinct(found)


def table_clauses(colleges: Roster) -> list[Part]:
    """The columns `capacity` and `minimum`, of the colleges and of their groups, as rules on counts."""
    clauses: list[Part] = []
    for role, sign, rows, numbers in _quotas(colleges):
        distinct, kind = np.unique(numbers, return_inverse=True)
        patterns = [[Linear((0,), (sign,), sign * number)] for number in distinct.tolist()]
        clauses.append(CollegeClauses(role, 0, colleges.ids, rows, kind, patterns, rows))
    for name, groups in colleges.groups.items():
        members = defaultdict(list)
        for college, group in enumerate(colleges.group_of(name).tolist()):
            members[group].append(college)
        for role, sign, rows, numbers in _quotas(groups):
            for row, number in zip(rows.tolist(), numbers.tolist(), strict=True):
                if cells := tuple(members[row]):
                    quota = Linear(cells, (sign,) * len(cells), sign * number)
                    clauses.append(Clause(f"{name} {role}", f"{name} {role}[{groups.ids[row]}]", 0, quota))
    return clauses


def _quotas(table: Roster) -> Iterator[tuple[str, int, Ints, Ints]]:
    """Each column of quotas, with the sign of its inequalities, the rows that have one, and their numbers."""
    for role, sign, empty in (("capacity", 1, UNLIMITED), ("minimum", -1, 0)):
        numbers = table.whole_numbers(role, empty)
        if numbers is not None and len(rows := np.flatnonzero(numbers != empty)):
            yield role, sign, rows, numbers[rows]
