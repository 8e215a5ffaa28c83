"""Finished jobs in a SQLite file. Each is one transaction, so a sweep that is killed at any moment can resume."""

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass

from quotamatch.errors import InputError

# The ASCII of "qmck", which SQLite keeps in the file's header.
_APPLICATION = 0x716D636B


@dataclass(frozen=True)
class Checkpoint:
    """Each job's answer, as text and bytes. Nothing is unpickled, so opening an untrusted file runs no code."""

    _database: sqlite3.Connection

    def get(self, key: str) -> tuple[str, bytes] | None:
        found = self._database.execute("select text, data from jobs where key = ?", [key]).fetchone()
        return found  # type: ignore[no-any-return]

    def put(self, key: str, text: str, data: bytes = b"") -> None:
        self._database.execute("insert or replace into jobs values (?, ?, ?)", [key, text, data])


@contextmanager
def opened(path: str | os.PathLike[str], inputs: Mapping[str, object]) -> Iterator[Checkpoint]:
    """Open or create a checkpoint. `inputs` is all that answers depend on besides their keys, and must match it."""
    try:
        # The path is made absolute so that SQLite gives the name `:memory:` no special meaning.
        with closing(sqlite3.connect(os.path.abspath(path), isolation_level=None)) as database:
            _check_inputs(database, path, json.loads(json.dumps(inputs)))
            yield Checkpoint(database)
    except sqlite3.Error as error:
        raise InputError(f"Cannot use {os.fspath(path)} as a checkpoint: {error}.") from None


def _check_inputs(database: sqlite3.Connection, path: str | os.PathLike[str], inputs: dict[str, object]) -> None:
    database.execute("begin immediate")
    if database.execute("pragma application_id").fetchone()[0] != _APPLICATION:
        # SQLite takes a file of one byte for an empty database.
        if os.path.getsize(path):
            raise InputError(f"{os.fspath(path)} is not a checkpoint. Name a new file.")
        database.execute(f"pragma application_id = {_APPLICATION}")
        database.execute("create table inputs (text)")
        database.execute("create table jobs (key primary key, text, data)")
        database.execute("insert into inputs values (?)", [json.dumps(inputs)])
    stored = json.loads(database.execute("select text from inputs").fetchone()[0])
    database.execute("commit")
    if differing := [name for name in stored | inputs if stored.get(name) != inputs.get(name)]:
        raise InputError(
            f"{os.fspath(path)} is the checkpoint of another sweep, which differs in: {', '.join(differing)}. "
            "Name a new file, or remove this one."
        )
