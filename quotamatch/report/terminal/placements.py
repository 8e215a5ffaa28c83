"""What is said of any matching: who is placed, at which rank, and which rules bind."""

from collections import Counter

from rich.text import Text

from quotamatch.constraints.slack.activity import Tightness
from quotamatch.errors import counted, some
from quotamatch.report import words
from quotamatch.report.terminal.screen import Screen
from quotamatch.results.parts.placement import Placements

_BANDS = (1, 2, 3, 5, 10)
_MOST_RULES, _MOST_GROUPS = 5, 3


def show(screen: Screen, result: Placements, *, spaced: bool = True) -> None:
    screen.line()
    text = f"{result.placed:,} of {counted(result.students, 'student')} ({words.share(result.placed, result.students)})"
    if result.placed_outside_own_list:
        text += f"; {result.placed_outside_own_list:,} of them outside their own lists"
    screen.fact("Placed", text)
    screen.fact("Couples", *words.couples(result))
    screen.fact("Ranks", *_rank_bars(screen, result))
    if spaced:
        screen.line()
    screen.fact(
        "Reserved seats", *words.first_few([_reserve(*x) for x in words.reserve_totals(result.reserve_use)], 12)
    )
    if rules := result._tightness(_MOST_GROUPS):
        lines = [_binding(rule, each) for rule, each in rules.items() if each.binding]
        screen.fact("Rules that bind", *(words.first_few(lines, _MOST_RULES) or ["none"]))


def _rank_bars(screen: Screen, result: Placements) -> list[Text]:
    bands = words.placement_bands(result, _BANDS)
    most = max((count for _, count in bands), default=0)
    digits, letters = len(f"{most:,}"), max((len(label) for label, _ in bands), default=0)
    longest = min(screen.beside_label - letters - digits - 11, 40)
    return [
        Text.assemble(
            f"{label:<{letters}}  {count:>{digits},} {words.share(count, result.students):>6}  ",
            (screen.block * max(round(longest * count / most), count > 0), "cyan" if label[0].isdigit() else "dim"),
        )
        for label, count in bands
    ]


def _reserve(rule: str, seat: str, total: Counter[str]) -> str:
    released = f", {total['released']:,} released" * bool(total["released"])
    out_of_turn = f", {total['out_of_turn']:,} of them ahead of a higher-ranked applicant" * bool(total["out_of_turn"])
    figures = f"{total['filled']:,} of {total['seats']:,} filled{out_of_turn}{released}"
    return f"{seat}: {figures}" if seat.endswith(f" {rule}") else f"{seat} ({rule}): {figures}"


def _binding(rule: str, found: Tightness) -> str:
    tight = found.first
    if found.clauses == 1:
        return f"{tight[0].label}: at its limit" if tight[0].used is None else tight[0].text
    # Against a bound of 0, as under a share, the use is a difference that would mean nothing here.
    groups = [(f"{words.number(use.used or 0)} at " if use.bound else "") + words.group_of(use) for use in tight]
    most = _MOST_GROUPS if sum(map(len, groups)) + len(rule) <= 32 else 1
    return f"{rule}: {found.binding:,} of {found.clauses:,} ({some(groups, most, found.binding)})"
