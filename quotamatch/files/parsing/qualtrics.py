"""Qualtrics heads its exports with up to three rows: codes such as `Q2_1`, the questions, and import ids."""

from collections.abc import Sequence

from quotamatch.files.read_options import ReadOptions

Rows = Sequence[Sequence[str]]

_OWN_CODES = {"StartDate": "Start Date", "ResponseId": "Response ID", "RecordedDate": "Recorded Date"}


def header_rows(rows: Rows) -> int:
    """How many of the first rows are such headers, or 0."""
    for at, row in enumerate(rows[1:3], 1):
        if any(row) and all(cell[2:].startswith("ImportId") for cell in row if cell):
            return at + 1
    has_questions = len(rows) > 1 and any(_OWN_CODES.get(code) == cell for code, cell in zip(*rows[:2], strict=True))
    return 2 * has_questions


def header(rows: Rows, reading: ReadOptions) -> list[str]:
    """Each column's question, or its code if `--column` names that."""
    questions = rows[0] if len(rows) == 2 and any(x[2:].startswith("ImportId") for x in rows[1]) else rows[1]
    return [code if reading.names(code) else text or code for code, text in zip(rows[0], questions, strict=True)]
