"""Qualtrics heads its exports with up to three rows: codes such as `Q2_1`, the questions, and import ids."""

from collections.abc import Sequence
from itertools import pairwise

from quotamatch.files.read_options import ReadOptions

Rows = Sequence[Sequence[str]]

_OWN_CODES = {"StartDate": "Start Date", "ResponseId": "Response ID", "RecordedDate": "Recorded Date"}


def header_rows(rows: Rows) -> range:
    """Which of the first rows are such headers, if any."""
    for at, (above, row) in enumerate(pairwise(rows), 1):
        if _holds_import_ids(row):
            return range(max(0, at - 2), at + 1)
        if any(_OWN_CODES.get(code) == cell for code, cell in zip(above[:20], row, strict=False)):
            return range(at - 1, at + 1 + any(map(_holds_import_ids, rows[at + 1 : at + 2])))
    return range(0)


def _holds_import_ids(row: Sequence[str]) -> bool:
    return any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row[:20])


def header(rows: Rows, reading: ReadOptions) -> list[str]:
    """Each column's question, or its code if `--column` names that."""
    questions = rows[0] if _holds_import_ids(rows[1]) else rows[1]
    return [code if reading.names(code) else text or code for code, text in zip(rows[0], questions, strict=True)]
