"""Names for variables and rows that people can read and that no id can break."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# CBC reads names of up to 100 characters, and a suffix may be added.
_LONGEST = 85
_UNSAFE = re.compile(r"[^A-Za-z0-9]+")


def safe_names(names: Iterable[str], unnamed: str) -> list[str]:
    """Distinct names of ASCII letters, digits and underscores. A given name must start with a letter.

    A repeat ends in two underscores and a number, which no other name does.
    """
    seen: dict[str, int] = {}
    safe = []
    for name in names:
        base = _spelt(name or unnamed)
        # Some readers take no notice of letter case.
        times = seen[base.lower()] = seen.get(base.lower(), 0) + 1
        safe.append(base if times == 1 else f"{base}__{times}")
    return safe


@lru_cache(maxsize=16)
def _spelt(name: str) -> str:
    """Accents are dropped, and other scripts are written as code points."""
    if not name.isascii():
        letters = (each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
        name = "".join(f"u{ord(each):04x}" if each.isalnum() and not each.isascii() else each for each in letters)
    return _UNSAFE.sub("_", name)[:_LONGEST].strip("_")
