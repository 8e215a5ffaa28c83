"""Output files. A write replaces the old file whole or not at all, and never touches an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import polars as pl

from quotamatch.errors import InputError
from quotamatch.files.discovery import TABLES, by_table, file_names
from quotamatch.files.read_options import PathLike, as_path
from quotamatch.files.write.tables import market_tables, save_csv, save_workbook
from quotamatch.market.market import Market


def guard_output(path: PathLike, input_paths: Iterable[PathLike]) -> None:
    """Refuse an output that is one of the inputs, under whatever name or link."""
    for each in input_paths:
        with suppress(OSError):
            if os.path.samefile(as_path(path), each):
                raise InputError(f"Writing {path} would overwrite the input {each}. Choose another name.")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, with the same suffix, that replaces it if the block succeeds."""
    target = Path(os.path.realpath(as_path(path)))
    temporary = target.parent / f".quotamatch-{secrets.token_hex(6)}{as_path(path).suffix}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not an ordinary file.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
        temporary.touch(exist_ok=False)
        if target.exists():
            # Before anything is written, so that a private file is never readable by others.
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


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
    for file in files.values():
        guard_output(file, market.input_paths)
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    for name, found in by_table(file_names(home)).items():
        for file in map(home.joinpath, found):
            if file != files.get(name):
                raise InputError(f"{file} would be read as part of the new market. Remove it or choose another folder.")
    # No file is renamed until all are written, so a failed write cannot mix two markets.
    with ExitStack() as renames:
        for name, table in market_tables(market):
            save_csv(renames.enter_context(atomic(files[name])), table)
        renames.enter_context(atomic(files["rules"])).write_bytes(market.rules.text.encode(errors="replace"))
