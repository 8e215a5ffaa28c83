"""Which of the first rows of a file is the header."""

import re
from collections.abc import Sequence

from quotamatch.files.discovery import TABLES, is_named_after
from quotamatch.files.header_vocabulary import ID_WORDS, SIDES, header_key, is_corner
from quotamatch.files.read_options import ReadOptions
from quotamatch.market.tables.roles import quota_name

Row = Sequence[str]

# The header is sought among this many rows that are not empty.
HEAD_ROWS = 40
# Header words that are nobody's id. A student may be called Max, and a college `Hospital`.
_NO_IDS = {"id", "name", "timestamp", "applicant", "candidate", "pupil", "project", "program", "programme", "course"}
_NO_IDS |= {*SIDES, *(word for words in ID_WORDS.values() for word in words if " " in word)}
_NUMBER = re.compile(r"[-+]?[0-9][0-9.,]*")


def find_header(rows: Sequence[Row], reading: ReadOptions, kind: str = "") -> int:
    """The index of the header. The `kind` of a table of groups is a header word in it."""
    at = _most_like_a_header(rows, reading, kind)
    while is_a_title(rows[at:], reading, kind):
        at += 1
    return at


def is_a_title(rows: Sequence[Row], reading: ReadOptions, kind: str) -> bool:
    """Whether the first row, which could be the header, stands above one that can be nothing else."""
    # A header that is there twice is an error of its own.
    if len(rows) < 2 or list(rows[0]) == list(rows[1]):
        return False
    above, row, *below = (each[:HEAD_ROWS] for each in rows)
    known, known_above = _known(row, reading, kind), _known(above, reading, kind)
    if any(is_known and _NUMBER.fullmatch(cell) for is_known, cell in zip(known_above, row, strict=False)):
        return False
    first, first_above = header_key(row[0]), header_key(above[0])
    words, words_above = sum(known), len({x for x, is_known in zip(above, known_above, strict=True) if is_known})
    columns = [[each[at] for each in below if at < len(each) and each[at]] for at in range(len(row))]
    if row[0] in columns[0]:
        return False
    # A plural, such as `Students`, begins a title more often than a header.
    is_plural = known_above[0] and first_above.endswith("s")
    heads_ids = first in _NO_IDS or is_corner(row[0]) or _names_groups(row[0], kind) or first_above == f"{first}s"
    if heads_ids and known[0] and (is_plural or words >= words_above + known_above[0]):
        return True
    heads_quotas = any(
        (quota := quota_name(cell)) is not None and quota.is_plain and cells and all(map(_NUMBER.fullmatch, cells))
        for cell, cells in zip(row[1:], columns[1:], strict=True)
    )
    return heads_quotas and (is_plural or (not known_above[0] and max(words, 1) > words_above))


def _known(row: Row, reading: ReadOptions, kind: str) -> list[bool]:
    return [reading.is_header_word(cell) or _names_groups(cell, kind) for cell in row[:HEAD_ROWS]]


def _names_groups(cell: str, kind: str) -> bool:
    return kind not in (*TABLES, "matching", "") and is_named_after(cell, kind)


def _most_like_a_header(rows: Sequence[Row], reading: ReadOptions, kind: str) -> int:
    """The row with the most known header words, else the first that is about as wide as the table."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = [len(row) for row in filled]
    widest = max(widths)
    plain = next(index for index, width in enumerate(widths) if width >= min(widest, max(2, (widest + 1) // 2)))
    best, most = plain, 0.0
    for index, row in enumerate(filled):
        known = _known(row, reading, kind)
        score = float(sum(known))
        if len(row) == 1 and score:
            # A lone `Students` is more often a title than a header.
            plural = header_key(row[0]).endswith("s")
            score = 0.0 if 2 * widths.count(1) < len(rows) and index + 1 < len(rows) else 0.25 if plural else 0.5
        elif index > plain and max(widths[:index]) >= len(row) and not (known[0] or score > 1):
            # Below rows of full width, one known word is more likely data: somebody's status is `resident`.
            continue
        elif index < plain and not all(known):
            # `Program:, Surgery` above a wider table is part of its title.
            score = 0.0 if row[0].endswith(":") else 0.75 * bool(score)
        if score > most:
            best, most = index, score
        if most and best == index and len(row) == widest > 1:
            break
    return best
