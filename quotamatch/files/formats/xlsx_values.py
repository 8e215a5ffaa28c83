"""What an Excel cell stores, as text: numbers, dates, and strings with escaped characters."""

import math
import re
from datetime import datetime, timedelta
from itertools import chain

import numpy as np

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
# Those of every locale, then those of Chinese, Japanese and Korean, then those of Thai.
_BUILT_IN_DATES = {*map(str, chain(range(14, 23), range(45, 48), range(27, 37), range(50, 59), range(71, 82)))}
# In a number format: quoted text, an escaped or padding character, and a colour, condition or locale in brackets.
_NOT_A_FIELD = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
# Besides the usual fields: the day of the week, the Buddhist year, and the year of an era, which is no exponent.
_DATE_FIELD = re.compile(r"[dmyhs]|aaa|bb|(?<![a-z])g*e+(?![a-z+-])", re.IGNORECASE)


def unescaped(text: str) -> str:
    """`_x000D_` is a carriage return, and `_x005F_` an underscore that would otherwise begin such an escape."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def number_text(stored: str) -> str:
    """The shortest text that keeps every digit, so that no two scores are made to tie."""
    if stored.isdigit() and len(stored) < 16 and stored[0] != "0":
        return stored
    try:
        number = float(stored)
    except ValueError:
        return stored
    if number.is_integer():
        return str(int(number))
    text = repr(number)
    return np.format_float_positional(number) if "e" in text and round(number, 9) == number else text


def is_date_format(number: str, code: str | None) -> bool:
    if code is None:
        return number in _BUILT_IN_DATES
    return bool(_DATE_FIELD.search(_NOT_A_FIELD.sub("", code).partition(";")[0]))


def date_text(stored: str, counts_from_1904: bool) -> str:
    try:
        days = float(stored)
        # Excel counts a 29 February 1900, as day 60.
        start = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30 + (days < 60))
        moment = start + timedelta(milliseconds=math.floor(days * 86_400_000 + 0.5))
    except (ValueError, OverflowError):
        return number_text(stored)
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
