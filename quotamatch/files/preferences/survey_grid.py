"""A survey's grid is a matrix whose headers repeat the question: `Rank these [Oak]`, `Rank these [Elm]`."""

import re
from collections import Counter, defaultdict
from itertools import islice

import polars as pl

from quotamatch.errors import quoted, some
from quotamatch.files.header_vocabulary import asks_for_ranks
from quotamatch.files.parsing.ids import AgentIds, match_case
from quotamatch.files.parsing.table import Table
from quotamatch.files.preferences.entries import Sides
from quotamatch.files.preferences.matrix import MatrixLayout, owner_column
from quotamatch.files.read_options import column_hint, column_option, same_name
from quotamatch.market.arrays import NOBODY

# `Rank these [Oak]` from Google Forms, `Rank these - Oak` from Qualtrics, `Rank these->Oak` from Moodle.
_BRACKET, _DASH = re.compile(r"\s*\[(?=.+\]\Z)", re.DOTALL), re.compile(r"(?<=.)(?: [-–] |->)(?=.)", re.DOTALL)
_MOST_QUESTIONS = 100

Labels = dict[int, str]


def questions_of(table: Table, items: AgentIds) -> dict[str, Labels]:
    """Each question, with the label of each of its columns. A question or a label may itself hold a dash."""
    readings = {index: found for index, name in enumerate(table.names) if (found := _readings(name[:1000]))}
    every = [reading for found in readings.values() for reading in found]
    spelt = match_case([label for _, label in every], items.ids)
    is_known = items.find(pl.Series(spelt, dtype=pl.String)) != NOBODY
    known = {reading: label for reading, label, found in zip(every, spelt, is_known, strict=True) if found}
    asked, columns = {question for question, _ in known}, Counter(question for question, _ in every)
    questions: dict[str, Labels] = defaultdict(dict)
    for index, found in readings.items():
        reading = max(found, key=lambda each: (each in known, each[0] in asked, columns[each[0]], len(each[0])))
        questions[reading[0]][index] = known.get(reading, reading[1])
    return dict(islice(questions.items(), _MOST_QUESTIONS))


def _readings(name: str) -> list[tuple[str, str]]:
    """The ways to cut a header into a question and a label."""
    found = [(name[: cut.start()], name[cut.end() : -1]) for cut in islice(_BRACKET.finditer(name), 5)]
    found += [(name[: cut.start()], name[cut.end() :]) for cut in islice(_DASH.finditer(name), 5)]
    return [(question, label.strip()) for question, label in found if question.count("[") <= question.count("]")]


def roles_named(table: Table, questions: list[str]) -> dict[str, str]:
    """The questions that `column` calls the rank or the score."""
    named = [(role, name) for role in ("rank", "score") for name in table.reading.columns.get(role, ())]
    return {question: role for question in questions for role, name in named if same_name(question, name)}


def grid_layout(table: Table, sides: Sides) -> MatrixLayout | None:
    """The layout of the grid that names the items, or of several that share them out; or None."""
    questions = questions_of(table, sides.items)
    asked = [
        question
        for question, labels in questions.items()
        if sides.items.share(list(labels.values())) and not sides.items.share([table.names[i] for i in labels])
    ]
    table.reading.headers.extend(asked)
    chosen = roles_named(table, asked)
    table.reading.ledger.heeded.update(column_option(role, question) for question, role in chosen.items())
    asked = list(chosen) or asked
    if not asked:
        return None
    asked_twice = Counter(label for question in asked for label in set(questions[question].values()))
    if len(set(chosen.values())) > 1 or (not chosen and max(asked_twice.values()) > 1):
        raise table.error(
            f"which question holds the ranks: {some(list(map(quoted, asked)))}? Give {column_hint('rank')}, "
            "and name each that does."
        )
    labels = {index: label for question in asked for index, label in questions[question].items()}
    grids = [list(questions[question]) for question in asked]
    if len(asked) > 1:
        ties = "" if table.are_exclusive(grids) else " Where a row answers several, their equal values are ties."
        table.notice(f"the grids {some(list(map(quoted, asked)))} were read as one.{ties}")
    question = chosen.get(asked[0]) or min(asked, key=asks_for_ranks)
    return MatrixLayout(
        sides.owners, sides.items, owner_column(table, sides.owners, list(labels)), labels, question, len(asked)
    )
