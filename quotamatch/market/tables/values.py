"""Ids, numbers and yes-or-no values, as they are written in cells and in rules."""

import re
import unicodedata
from fractions import Fraction

from quotamatch.market.tables import limits

_WHOLE = re.compile(r"([0-9]+)\.0+")
_NUMBER = re.compile(r"([-+]?(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?) ?(%?)")
_FRACTION = re.compile(r"([-+]?[0-9]{1,18})/([1-9][0-9]{0,17})")
_TRUTH = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}
# What a spreadsheet shows for a formula that failed, in a few languages.
ERROR_TEXT = (
    r"#(?:N/A|N/D|NV|N/B|(?:DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|¡?VALOR|¡REF|¡DIV/0)!"
    r"|(?:NAME|NOM|¿NOMBRE)\?)|Err:[0-9]{3}"
)


def is_error_text(text: str) -> bool:
    return text.startswith(("#", "Err:")) and re.fullmatch(ERROR_TEXT, text) is not None


def as_id(value: object) -> str:
    """A value as an id: trimmed text in NFC with plain spaces. `1.0` is the id `1`, but `007` stays `007`."""
    text = unicodedata.normalize("NFC", str(value)).strip().replace("\xa0", " ")
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def bare_id(name: str) -> str:
    """An id without differences of case, width, punctuation and leading zeros."""
    return re.sub(r"[\W_]+|(?<![0-9])0+(?=[0-9])", "", unicodedata.normalize("NFKC", name).casefold()) or name


def as_number(text: str) -> Fraction | None:
    """The exact value of `12`, `0.3`, `1e3`, `1_000`, `30%` or `1/3`; None for other text and for huge numbers."""
    if text.isascii() and text.isdigit() and len(text) < 18:
        return Fraction(int(text))
    text = text.replace("_", "")
    if _FRACTION.fullmatch(text):
        return Fraction(text)
    written = _NUMBER.fullmatch(text)
    if not written:
        return None
    number = Fraction(written[1]) / (100 if written[2] else 1)
    return number if abs(number) <= limits.NUMBER else None


def as_truth(text: str) -> bool | None:
    return _TRUTH.get(text.casefold())


def column_key(name: str) -> str:
    """A column's name without differences of case, underscores and spacing, for comparing names."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())
