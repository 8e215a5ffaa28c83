"""`init`: a small working market to start from."""

import contextlib
import os
import pathlib
from importlib.resources import files

from quotamatch.errors import InputError, some

_STARTER = ("colleges.csv", "students.csv", "preferences.csv", "priorities.csv", "rules.quota")
_TABLES = ("colleges", "students", "preferences", "priorities", "weights", "rules")


def init(folder: str | os.PathLike[str]) -> list[pathlib.Path]:
    """Write a small market with a commented rules file into a folder.

    Args:
        folder: Where to write. It is made if need be.

    Returns:
        The paths of the files written.

    Raises:
        InputError: The folder already holds a table of a market, or cannot be written to. Nothing is written then.

    Example:
        >>> [path.name for path in quotamatch.init("my-market")]
        ['colleges.csv', 'students.csv', 'preferences.csv', 'priorities.csv', 'rules.quota']
        >>> quotamatch.match(quotamatch.load("my-market")).feasible
        True
    """
    name = os.fspath(folder) if isinstance(folder, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"init takes the path of a folder, not {folder!r}.")
    from quotamatch.files.write.atomic import made_folder

    target = pathlib.Path(name)
    if os.path.exists(target) and not os.path.isdir(target):
        raise InputError(f"{target} is a file, not a folder. Nothing was written.")
    with made_folder(target):
        return _write_starter(target)


def _write_starter(target: pathlib.Path) -> list[pathlib.Path]:
    written: list[pathlib.Path] = []
    try:
        # A table in another format would not be overwritten, but would be mixed into the starter market.
        if taken := sorted(path.name for path in target.iterdir() if path.stem.casefold() in _TABLES):
            raise InputError(f"{target} already holds {some(taken)}. Nothing was written; choose another folder.")
        for each in _STARTER:
            with (target / each).open("xb") as file:
                written.append(target / each)
                file.write((files("quotamatch") / "starter" / each).read_bytes())
    except OSError as error:
        for path in written:
            with contextlib.suppress(OSError):
                path.unlink()
        raise InputError(f"Cannot write a market into {target}: {error.strerror}.") from None
    return written
