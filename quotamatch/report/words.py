"""Wording that the terminal and the page share."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from quotamatch.errors import UNSEEN, counted
from quotamatch.market.arrays import NOBODY
from quotamatch.market.tables.options import Options

if TYPE_CHECKING:
    from quotamatch.constraints.slack.activity import RuleUse
    from quotamatch.results import audit, compare
    from quotamatch.results.parts.placement import Placements
    from quotamatch.results.parts.reserves import ReserveUse
    from quotamatch.results.stages import Stage

UNDECIDED = "not decided"
ANSWERS = {True: "yes", False: "no", None: UNDECIDED}
METRICS = {
    "placed": "Students placed",
    "borda": "Borda score",
    "students_with_envy": "Students with envy",
    "students_with_explained_envy": "Of those, explained by reserves",
    "pairs_with_envy": "Pairs with envy",
    "most_envied_by_one": "Most that one envies",
    "students_with_claims": "Students with claims",
    "blocking_entries": "Blocking entries",
    "segregation": "Segregation index",
}
_OPTIONAL = ("segregation", "students_with_explained_envy", "blocking_entries")
BY_DESIGN = "by design"

_UNSEEN = re.compile(f"[{UNSEEN}]")


def visible(text: str, keep: str = "") -> str:
    """The text with control characters written as escapes such as `\\x1b`, except those in `keep`."""
    return _UNSEEN.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)


def number(value: float | None) -> str:
    if value is None:
        return UNDECIDED
    return f"{value:,}" if isinstance(value, int) else f"{value:,.6f}".rstrip("0").rstrip(".")


def share(part: int, whole: int) -> str:
    """A percentage that reads 0% or 100% only when that is exact."""
    if part in (0, whole):
        return "100%" if part else "0%"
    percent = 100 * part / whole
    return "<0.1%" if percent < 0.1 else ">99.9%" if percent > 99.9 else f"{percent:.1f}%"


def ordinal(rank: int) -> str:
    return f"{rank}{'th' if rank % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(rank % 10, 'th')}"


def sentence(text: str) -> str:
    return text if not text or text.endswith((".", "?", "!")) else text + "."


def first_few(texts: Sequence[str], most: int) -> list[str]:
    """At most `most` lines, the last of which counts those left out."""
    return list(texts) if len(texts) <= most else [*texts[: most - 1], f"... and {len(texts) - most + 1:,} more"]


def tie_break(options: Options) -> str:
    return {
        "lottery": f"one lottery number for each student, seed {options.seed}",
        "multiple": f"a lottery of its own at each college, seed {options.seed}",
        "order": "the master list and the row order of colleges",
        "none": f"none at a college; ties in a student's own list by lottery, seed {options.seed}",
    }[options.tie_break]


def best(optimum: "audit.Best | compare.Best") -> str:
    """An optimum as text: its value, with its bound or a warning if it is not proven."""
    if optimum.status == "infeasible":
        return "none exists"
    found = "none found" if optimum.value is None else number(optimum.value)
    if optimum.status == "optimal":
        return found
    if optimum.bound is None:
        return UNDECIDED if optimum.value is None else f"{found} (not proven)"
    return f"{found} (bound {optimum.bound:,})"


def within(histogram: Mapping[str, int], rank: int) -> int:
    """The number of students at this rank or a better one."""
    return sum(count for each, count in histogram.items() if int(each) <= rank)


def band_ends(histogram: Mapping[str, int], usual: Sequence[int]) -> list[int]:
    """The last rank of each bar of a histogram. With few ranks, each gets a bar; otherwise the `usual` ends apply.

    If those would leave over a quarter of the students in the last bar, evenly spaced ends are used instead.
    """
    worst = max(map(int, histogram), default=0)
    if worst <= len(usual) + 1:
        return list(range(1, worst + 1))
    if 4 * sum(count for rank, count in histogram.items() if int(rank) > usual[-1]) > sum(histogram.values()):
        step = 5 * math.ceil(worst / len(usual) / 5)
        usual = (1, *range(step, worst, step))
    return [*(end for end in usual if end < worst), worst]


def rank_bands(histogram: Mapping[str, int], lasts: Sequence[int]) -> list[tuple[str, int]]:
    bands = []
    for before, last in pairwise([0, *lasts]):
        label = ordinal(last) if last == before + 1 else f"{before + 1}-{last}"
        bands.append((label, within(histogram, last) - within(histogram, before)))
    return bands


def placement_bands(result: "Placements", usual: Sequence[int]) -> list[tuple[str, int]]:
    """The label and count of each bar of a matching's histogram: bands of ranks, then any students with no rank."""
    histogram = result.rank_histogram
    unranked = (("unlisted", result.placed - sum(histogram.values())), ("no place", result.students - result.placed))
    return rank_bands(histogram, band_ends(histogram, usual)) + [(label, count) for label, count in unranked if count]


def couples(result: "Placements") -> list[str]:
    """How the couples fared, in one line; with none, no line."""
    if not len(members := result._problem.applicants.joint.members):
        return []
    neither, one, both = np.bincount((result._rows[members] != NOBODY).sum(axis=1), minlength=3).tolist()
    return [f"{len(members):,}: {both:,} with both placed, {one:,} with one, {neither:,} with neither"]


def by_rule(uses: Sequence["RuleUse"]) -> dict[str, list["RuleUse"]]:
    """The clauses of each rule; the file's rules come before those of the colleges table."""
    rules = defaultdict(list)
    for use in sorted(uses, key=lambda use: not use.line):
        rules[use.rule].append(use)
    return dict(rules)


def group_of(use: "RuleUse") -> str:
    """The group that a clause applies to, such as `Tokyo` for `regional_cap[Tokyo]`."""
    inside = use.label.removeprefix(use.rule)
    return inside[1:-1] if inside.startswith("[") and inside.endswith("]") else use.label


def reserve_totals(uses: Sequence["ReserveUse"]) -> list[tuple[str, str, Counter[str]]]:
    """For each rule and kind of seat, the sums of its figures over the colleges."""
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for use in sorted(uses, key=lambda use: use.line):
        figures = {name: getattr(use, name) for name in ("seats", "filled", "out_of_turn", "released")}
        totals[use.rule, use.seat].update(figures, colleges=1, unfilled=int(use.filled < use.seats))
    return [(*key, total) for key, total in totals.items()]


def stage_sizes(stages: Sequence["Stage"]) -> str:
    """The sizes of a few stages in order; of many, the first size and the range of the others."""
    sizes = [stage.size for stage in stages]
    if len(set(sizes)) == 1:
        return f"{counted(len(sizes), 'stage')}, of {counted(sizes[0], 'student')}{' each' * (len(sizes) > 1)}"
    if len(sizes) <= 5:
        return f"{len(sizes)} stages, of {', '.join(map(number, sizes[:-1]))} and {sizes[-1]:,} students"
    others = " to ".join(map(number, sorted({min(sizes[1:]), max(sizes[1:])})))
    return f"{len(sizes):,} stages, the first of {counted(sizes[0], 'student')} and the others of {others}"


def metrics(measured: object) -> dict[str, float | None]:
    """The metrics to show, by name. None means undecided; those that do not apply to the market are left out."""
    values = {name: getattr(measured, name) for name in METRICS}
    if values["blocking_entries"] is not None:
        return {name: value for name, value in values.items() if value is not None}
    return {name: value for name, value in values.items() if value is not None or name not in _OPTIONAL}


def faults(compared: "compare.Compared") -> tuple[int | None, ...]:
    """The students with envy and those with claims; or, with couples, the blocking entries."""
    if compared.blocking_entries is not None:
        return (compared.blocking_entries,)
    return compared.students_with_envy, compared.students_with_claims


def options(recorded: Mapping[str, object]) -> str:
    """A result's recorded options on one line, without those that are empty."""

    def shown(value: object) -> str:
        if isinstance(value, Mapping):
            return ",".join(f"{name}={each}" for name, each in value.items())
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    return "; ".join(f"{name}: {shown(value)}" for name, value in recorded.items() if value not in (None, [], {}))
