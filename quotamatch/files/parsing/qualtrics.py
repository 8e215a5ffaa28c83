"""Qualtrics heads its exports with up to three rows: codes such as `Q2_1`, the questions, and import ids.

The labels of its own columns follow the account's language, but their codes do not.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import polars as pl

from quotamatch.files.read_options import ReadOptions

Rows = Sequence[Sequence[str]]

_IN_ENGLISH = {"StartDate": "Start Date", "ResponseId": "Response ID", "RecordedDate": "Recorded Date"}
_OWN_CODES = {*_IN_ENGLISH, "EndDate", "Progress", "Duration (in seconds)"}
_BY_LABEL = {"Response Type": "Status", "Distribution Channel": "DistributionChannel"}
_BY_LABEL |= {"Progress": "Progress", "Finished": "Finished"}
_SPELLINGS = {x.casefold(): x for x in (*_OWN_CODES, *_IN_ENGLISH.values(), *_BY_LABEL, *_BY_LABEL.values())}
_OF_A_RESPONSE = re.compile("[0-9]|^R_")
# Other tables have dates and progress too, but no such header.
_TELLING = re.compile(r"RecordedDate|Q[0-9]+(?:_[0-9]+)?")
# The status is a number or a label, as the export was asked to write it.
_TRIAL_STATUS = r"(?i)^(?:1|2|9|17)(?:\.0)?$|preview|test|vorschau|aperçu|vista previa|anteprima|プレビュー"
_YES = r"(?i)^(?:1(?:\.0)?|true|wahr|vrai|verdadero|verdadeiro|vero|waar)$"
_NO = r"(?i)^(?:0(?:\.0)?|false|falsch|faux|falso|onwaar)$"


def header_rows(rows: Rows) -> range:
    """Which of the first rows are such headers, if any."""
    for at, (above, row) in enumerate(pairwise(rows), 1):
        if _holds_import_ids(row):
            return range(max(0, at - 2), at + 1)
        if _labels_codes(list(map(_spelt, above[:100])), row, rows[at + 1 :]):
            return range(at - 1, at + 1 + any(map(_holds_import_ids, rows[at + 1 : at + 2])))
    return range(0)


def _spelt(cell: str) -> str:
    """One of Qualtrics' own codes or labels as it writes them, whatever the case."""
    return _SPELLINGS.get(cell.casefold(), cell)


def _holds_import_ids(row: Sequence[str]) -> bool:
    return any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in row[:20])


def _labels_codes(codes: Sequence[str], row: Sequence[str], below: Rows) -> bool:
    """Whether the row has a label under each of Qualtrics' own codes, where the responses have times and numbers."""
    own = {at: code for at, code in enumerate(codes[:20]) if code in _OWN_CODES}
    if any(_IN_ENGLISH.get(code) == row[at] for at, code in own.items()):
        return True
    labels = {row[at] for at in own if row[at] and not _OF_A_RESPONSE.search(row[at])}
    are_responses = all(_OF_A_RESPONSE.search(each[at]) for each in below[:3] for at in own if each[at])
    is_telling = "ResponseId" in codes or (len(own) > 1 and any(map(_TELLING.fullmatch, codes)))
    return len(labels) == len(own) > 0 and are_responses and is_telling


def header(rows: Rows, reading: ReadOptions) -> list[str]:
    """Each column's question, or its code if `column` names that or only the code shows it to be the timestamp."""
    questions = rows[0] if _holds_import_ids(rows[1]) else rows[1]

    def name(code: str, text: str) -> str:
        is_timestamp = _spelt(code) == "RecordedDate" and _spelt(text) != "Recorded Date" and not reading.names(text)
        return code if reading.names(code) or is_timestamp else text or code

    return list(map(name, rows[0], questions))


def own_columns(codes: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Where Qualtrics' own columns stand, by their codes. A table may have kept only its codes or its labels."""
    codes, names = (list(map(_spelt, each[:100])) for each in (codes, names))
    if not codes and "ResponseId" in names:
        codes = names
    elif not codes and "Response ID" in names:
        codes = [_BY_LABEL.get(name, "") for name in names]
    # The legacy export has the codes `V1`, `V2` and so on, and today's as its labels.
    meant = [name if re.fullmatch("V[0-9]+", code) else code for code, name in zip(codes, names, strict=False)]
    return {code: meant.index(code) for code in _BY_LABEL.values() if code in meant}


def is_trial(own: Mapping[str, pl.Series]) -> pl.Expr:
    """Whether a response is a preview or a generated test."""
    return _fits(own, "Status", _TRIAL_STATUS) | _fits(own, "DistributionChannel", "(?i)^(?:preview|test)$")


def is_unfinished(own: Mapping[str, pl.Series]) -> pl.Expr:
    is_partial = _fits(own, "Progress", r"^[0-9]{1,2}(?:\.0)?$")
    return _fits(own, "Finished", _NO) | (is_partial & ~_fits(own, "Finished", _YES))


def _fits(own: Mapping[str, pl.Series], code: str, pattern: str) -> pl.Expr:
    return pl.lit(own[code].str.contains(pattern).fill_null(False) if code in own else False)
