"""Qualtrics heads its exports with up to three rows: codes such as `Q2_1`, the questions, and import ids.

The labels of its own columns follow the account's language, but their codes do not.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import polars as pl

from quotamatch.files.parsing.header_vocabulary import header_key
from quotamatch.files.read_options import ReadOptions

Rows = Sequence[Sequence[str]]

_IN_ENGLISH = {"StartDate": "Start Date", "ResponseId": "Response ID", "RecordedDate": "Recorded Date"}
_OWN_CODES = {*_IN_ENGLISH, "EndDate", "Progress", "Duration (in seconds)"}
# Other tables have dates and progress too, but no such header.
_TELLING = re.compile(r"ResponseId|RecordedDate|Q[0-9]+(?:_[0-9]+)?")
# The status is a number or a label, as the export was asked to write it.
_TRIAL_STATUS = r"(?i)^(?:1|2|9|17)(?:\.0)?$|preview|test|vorschau|aperçu|vista previa|anteprima|プレビュー"
_YES = r"(?i)^(?:1(?:\.0)?|true|wahr|vrai|verdadero|verdadeiro|vero|waar)$"
_NO = r"(?i)^(?:0(?:\.0)?|false|falsch|faux|falso|onwaar)$"


def header_rows(rows: Rows) -> range:
    """Which of the first rows are such headers, if any."""
    for at, (above, row) in enumerate(pairwise(rows), 1):
        if _holds_import_ids(row):
            return range(max(0, at - 2), at + 1)
        if _labels_codes(above, row):
            return range(at - 1, at + 1 + any(map(_holds_import_ids, rows[at + 1 : at + 2])))
    return range(0)


def _holds_import_ids(row: Sequence[str]) -> bool:
    return any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row[:20])


def _labels_codes(codes: Sequence[str], row: Sequence[str]) -> bool:
    """Whether the row has a label under each of Qualtrics' own codes, where a response has a time or a number."""
    own = {code: cell for code, cell in zip(codes[:20], row, strict=False) if code in _OWN_CODES}
    if any(_IN_ENGLISH.get(code) == cell for code, cell in own.items()):
        return True
    labels = {cell for cell in own.values() if cell and not re.search("[0-9]|^R_", cell)}
    return len(labels) == len(own) > 0 and all(row[:20]) and any(map(_TELLING.fullmatch, codes[:100]))


def header(rows: Rows, reading: ReadOptions) -> list[str]:
    """Each column's question, or its code if `--column` names that or only the code shows it to be the timestamp."""
    questions = rows[0] if _holds_import_ids(rows[1]) else rows[1]

    def name(code: str, text: str) -> str:
        is_timestamp = code == "RecordedDate" and text != _IN_ENGLISH[code] and not reading.names(text)
        return code if reading.names(code) or is_timestamp else text or code

    return list(map(name, rows[0], questions))


def own_columns(codes: Sequence[str], columns: Sequence[pl.Series]) -> dict[str, pl.Series]:
    """The columns by their codes in lower case. The English labels, where only they are left, give the same."""
    keys = (header_key(code).replace(" ", "").replace("responsetype", "status") for code in codes[:100])
    return dict(reversed(list(zip(keys, columns, strict=False))))


def is_trial(own: Mapping[str, pl.Series]) -> pl.Expr:
    """Whether a response is a preview or a generated test."""
    return _fits(own, "status", _TRIAL_STATUS) | _fits(own, "distributionchannel", "(?i)^(?:preview|test)$")


def is_unfinished(own: Mapping[str, pl.Series]) -> pl.Expr:
    is_partial = _fits(own, "progress", r"^[0-9]{1,2}(?:\.0)?$")
    return _fits(own, "finished", _NO) | (is_partial & ~_fits(own, "finished", _YES))


def _fits(own: Mapping[str, pl.Series], code: str, pattern: str) -> pl.Expr:
    return pl.lit(own[code].str.contains(pattern).fill_null(False) if code in own else False)
