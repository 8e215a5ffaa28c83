"""Output files. A write replaces the old file whole or not at all, and never touches an input."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import polars as pl

from quotamatch import progress
from quotamatch.errors import InputError
from quotamatch.files.discovery import TABLES, by_table, file_names
from quotamatch.files.formats import access
from quotamatch.files.read_options import PathLike, as_path
from quotamatch.files.write.tables import market_tables, save_csv, save_workbook
from quotamatch.market.market import Market


def guard_output(path: PathLike, input_paths: Iterable[PathLike]) -> None:
    """Refuse an output that is one of the inputs, under whatever name or link, or that could not be written."""
    for each in input_paths:
        with suppress(OSError):
            if os.path.samefile(as_path(path), each):
                raise InputError(f"Writing {path} would overwrite the input {each}. Choose another name.")
    check_writable(path)


def check_writable(path: PathLike) -> None:
    """Try all that a write does, short of replacing the file, and leave nothing behind."""
    with _beside(path) as (temporary, target):
        temporary.write_bytes(b"\n")
        if not os.path.lexists(target):
            # Only the file system knows which names it takes.
            target.touch(exist_ok=False)
            target.unlink()
        elif target.exists() and not _is_replaced_without_leave(target):
            target.open("rb+").close()


def _is_replaced_without_leave(file: Path) -> bool:
    """POSIX lets whoever may write in a folder replace the files of others, unless the folder is sticky."""
    if not hasattr(os, "geteuid") or file.stat().st_uid == os.geteuid():
        return False
    folder = file.parent.stat()
    return not folder.st_mode & stat.S_ISVTX or folder.st_uid == os.geteuid()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, with the same suffix, that replaces it if the block succeeds."""
    with _beside(path) as (temporary, target):
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)


@contextmanager
def _beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A new empty file, which is removed afterwards, and the file that `path` leads to."""
    target = Path(os.path.realpath(as_path(path)))
    temporary = target.parent / f".quotamatch-{secrets.token_hex(6)}{as_path(path).suffix}"
    try:
        if target.exists() and not target.is_file():
            kind = "a folder, not an ordinary file" if target.is_dir() else "not an ordinary file"
            raise InputError(f"Cannot write {path}: it is {kind}. Choose another name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Choose a folder that exists.")
        if target.exists() and not target.stat().st_mode & stat.S_IWUSR and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: the file is read-only. Make it writable, or choose another name.")
        _create(temporary, path)
        if target.exists():
            # Before anything is written, so that a private file is never readable by others.
            shutil.copymode(target, temporary)
        yield temporary, target
    except OSError as error:
        raise access.refusal("write", path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _create(temporary: Path, path: PathLike) -> None:
    try:
        temporary.touch(exist_ok=False)
    except PermissionError as error:
        raise InputError(
            f"Cannot write {path}: you may not make files in the folder {temporary.parent}. Choose another folder."
        ) from error


@contextmanager
def made_folder(folder: Path) -> Iterator[None]:
    """Make a folder, with those above it. If the block fails, the new ones are removed again."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(text.encode(errors="replace"))


def check_table_suffix(path: PathLike) -> None:
    """Refuse a suffix that is not a table format we write. Commands call it before any long work."""
    if as_path(path).suffix.lower() not in (".csv", ".xlsx", ".parquet"):
        raise InputError(f"Cannot write {path}: the name must end in .csv, .xlsx or .parquet.")


def write_tables(path: PathLike, tables: Mapping[str, pl.DataFrame]) -> None:
    """Write all the tables as the sheets of a workbook, or the first as CSV or Parquet."""
    check_table_suffix(path)
    suffix, first = as_path(path).suffix.lower(), next(iter(tables.values()))
    with atomic(path) as temporary:
        try:
            if suffix == ".xlsx":
                save_workbook(temporary, tables, str(path))
            elif suffix == ".csv":
                save_csv(temporary, first)
            else:
                first.write_parquet(temporary)
        except pl.exceptions.PolarsError as error:  # The Parquet writer reports a full disk this way.
            raise InputError(f"Cannot write {path}: {error}") from error


def write_market(folder: PathLike, market: Market) -> None:
    """Write long CSV tables and `rules.quota`, which load as the same market. Options like the seed are not kept."""
    home = as_path(folder)
    absent = {
        "priorities": market.priorities is None,
        "weights": market.weights is None,
        "couples": market.couples is None,
    }
    files = {name: home / f"{name}.csv" for name in TABLES if not absent.get(name)} | {"rules": home / "rules.quota"}
    # No file is renamed until all are written, so a failed write cannot mix two markets.
    with made_folder(home), ExitStack() as renames, progress.task("Writing the market", len(files) - 1) as advance:
        _guard_market(home, files, market)
        for name, table in market_tables(market):
            save_csv(renames.enter_context(atomic(files[name])), table)
            advance(1)
        renames.enter_context(atomic(files["rules"])).write_bytes(market.rules.text.encode(errors="replace"))


def _guard_market(home: Path, files: Mapping[str, Path], market: Market) -> None:
    for file in files.values():
        guard_output(file, market.input_paths)
    for name, found in by_table(file_names(home)).items():
        for file in map(home.joinpath, found):
            if file != files.get(name):
                raise InputError(f"{file} would be read as part of the new market. Remove it or choose another folder.")
