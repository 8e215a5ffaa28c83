"""Options that take one name or several."""

from collections.abc import Collection, Iterable, Sequence

from quotamatch.errors import InputError, choose, split_at_commas

Names = str | Sequence[str]


def named(what: str, given: object, known: Collection[str]) -> list[str]:
    """One name, names joined by commas, or a sequence of those: as a list without repeats."""
    if given is None:
        return []
    if isinstance(given, bytes) or not isinstance(given, Iterable):
        raise InputError(f"Give the {what} as a name or a list of names. The choices are {', '.join(known)}.")
    if what == "objective" and isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError("Objectives are met in order, so give them as a list and not as a set.")
    words = split_at_commas([given] if isinstance(given, str) else given)
    return list(dict.fromkeys(choose(what, word, known) for word in words))
