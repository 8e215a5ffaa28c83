"""Which of the first rows of a file is the header."""

from collections.abc import Sequence

from quotamatch.files.parsing.header_vocabulary import header_key
from quotamatch.files.read_options import ReadOptions

# The header is sought among this many rows that are not empty.
HEAD_ROWS = 40


def find_header(rows: Sequence[Sequence[str]], reading: ReadOptions) -> int:
    """The index of the row with the most known header words, else of the first that is about as wide as the table."""
    filled = [[cell for cell in row if cell] for row in rows]
    widths = [len(row) for row in filled]
    widest = max(widths)
    plain = next(index for index, width in enumerate(widths) if width >= min(widest, max(2, (widest + 1) // 2)))
    best, most = plain, 0.0
    for index, row in enumerate(filled):
        known = [reading.is_header_word(cell) for cell in row[:HEAD_ROWS]]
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
