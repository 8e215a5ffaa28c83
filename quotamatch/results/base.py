"""What all results share: JSON, data frames, a notebook view, and the record of what produced them."""

import json
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias

from pydantic import Field, PrivateAttr, computed_field

from quotamatch.diagnostics import Diagnostic, notice
from quotamatch.errors import InputError, choose
from quotamatch.market.arrays import NOBODY, Ints
from quotamatch.market.market import Market
from quotamatch.problem import Problem
from quotamatch.record import Record, Sentence
from quotamatch.solver.milp.backends.machine import Machine
from quotamatch.version import __version__

if TYPE_CHECKING:
    import polars as pl

# Polars is slow to import, so the results import it only when a table is asked for.
Frame: TypeAlias = "pl.DataFrame"

_NOTEBOOK_ROWS = 20


class Provenance(Record):
    """Enough to run a command again and to tell whether its inputs were the same.

    Attributes:
        version: The version of quotamatch.
        options: The command's own options and the market options. A forecast is recorded by its digest, and an oracle
            or an exchange order as True.
        seed: The seed of the lotteries.
        digest: A SHA-256 of what the tables and the rules say, whatever the format of the files.
        solver: Where a solver's choice among answers took part, its name and version. Otherwise None.
        platform: The operating system and processor on which it chose, or None. A rerun needs the same solver and
            platform to be sure of the same answer.
    """

    version: str
    options: dict[str, Any]
    seed: int
    digest: str
    solver: str | None = None
    platform: str | None = None


class Result(Record):
    """What every result has.

    A result has an attribute for each of its JSON keys, and None is null in JSON. It cannot be changed, and it shows as
    tables in a notebook. Keys whose cost grows with the market are worked out when they are first read. Where a
    message names an option, the attribute has Python's keyword, and the JSON has the command line's flag.

    Attributes:
        schema: The format of the JSON, which is 1. In Python this one attribute has another name, `schema_version`.
        notices: What was unusual in the input or in the run, each in a sentence.
        provenance: The version, options, seed and digest, as a :class:`.Provenance`.
    """

    schema_version: Literal[1] = Field(default=1, serialization_alias="schema", repr=False)
    notices: list[Sentence] = Field(default_factory=list, repr=False)
    _problem: Problem = PrivateAttr()
    _options: dict[str, Any] = PrivateAttr(default_factory=dict)
    _machine: Machine | None = PrivateAttr(None)

    def _about(self, problem: Problem, **options: Any) -> Self:
        """Attach the problem and the command's own options, as JSON values, to a new result."""
        self._problem, self._options = problem, options
        return self

    @property
    def _market(self) -> Market:
        return self._problem.market

    def _solved(self, machine: Machine | None) -> Self:
        """Record, in a new result, where a solver chose among answers, if one did."""
        self._machine = machine
        return self

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def provenance(self) -> Provenance:
        market = self._market
        options = self._options | market.stated_options()
        where = {} if self._machine is None else self._machine._asdict()
        return Provenance(version=__version__, options=options, seed=market.options.seed, digest=market.digest, **where)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """A :class:`.Diagnostic` for each of the `notices`. Those about the rules or a table say where they point."""
        located = {str(each): each for each in (*self._market.input_notices, *self._problem.policy.notices)}
        return tuple(located.get(text) or notice(text) for text in self.notices)

    @property
    def exit_status(self) -> int:
        """What the command line would exit with. 0 is done, 1 means that the answer is no, and 3 not decided."""
        return 0

    def to_dict(self) -> dict[str, Any]:
        """Give what `--json` prints, as dictionaries, lists and plain values.

        Example:
            >>> result = quotamatch.match(quotamatch.load("examples/ratio"))
            >>> result.to_dict()["matching"] == result.matching
            True
        """
        return self.model_dump(mode="json", by_alias=True)

    def to_json(self) -> str:
        """Give what `--json` prints, as text in ASCII.

        Example:
            >>> import json
            >>> result = quotamatch.match(quotamatch.load("examples/ratio"))
            >>> json.loads(result.to_json())["schema"]
            1
        """
        return json.dumps(self.to_dict(), indent=2)

    @classmethod
    def json_schema(cls) -> dict[str, Any]:
        """Give the JSON Schema of `to_dict()`. Later releases may add keys.

        Example:
            >>> result = quotamatch.match(quotamatch.load("examples/ratio"))
            >>> result.json_schema()["properties"]["placed"]["type"]
            'integer'
        """
        schema = cls.model_json_schema(by_alias=True, mode="serialization")
        for part in (schema, *schema.get("$defs", {}).values()):
            part.pop("additionalProperties", None)
            if "description" in part:  # It is the docstring, whose last sections and links are for Python.
                about_keys = re.split(r"\n+(?:Tables|Example):\n", part["description"])[0]
                part["description"] = re.sub(r":\w+:`\.?", "`", about_keys)
        return schema

    def to_polars(self, table: str | None = None) -> Frame:
        """Give one of the result's tables as a Polars frame.

        Args:
            table: The table's name. Each class of result lists its tables, and the first is the default.

        Raises:
            InputError: The result has no such table.

        Example:
            >>> result = quotamatch.match(quotamatch.load("examples/ratio"))
            >>> result.to_polars("colleges").columns
            ['college', 'placed', 'capacity', 'cutoff']
        """
        tables = self._tables()
        return tables[choose("table", table or next(iter(tables)), tables)]()  # type: ignore[no-any-return]

    def to_pandas(self, table: str | None = None) -> Any:
        """Give one of the result's tables as a pandas frame.

        Args:
            table: The table's name, as in :meth:`to_polars`.

        Raises:
            InputError: The result has no such table, or pandas is not installed.

        Example:
            >>> result = quotamatch.match(quotamatch.load("examples/ratio"))
            >>> list(result.to_pandas().columns)
            ['student', 'college', 'rank']
        """
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas") from None
        frame = self.to_polars(table)
        # Without the nullable type, one empty cell would turn a column of ranks into floats.
        gapped = {each.name: "Int64" for each in frame if each.dtype.is_integer() and each.has_nulls()}
        return pd.DataFrame(frame.to_dict(as_series=False)).astype(gapped)

    def _tables(self) -> dict[str, Any]:
        """For each table, main one first, a function that makes its Polars frame."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return "".join(_html(name, make()) for name, make in self._tables().items())


def from_rows(rows: Iterable[Sequence[object]], **schema: Any) -> Frame:
    """A table whose columns have the keywords' names and types."""
    import polars as pl

    return pl.DataFrame(list(rows), schema, orient="row")


def id_series(ids: Sequence[str], rows: Ints | None = None) -> "pl.Series":
    """All the ids, or those at `rows` with null for NOBODY."""
    import polars as pl

    if rows is None:
        return pl.Series(ids, dtype=pl.String)
    return pl.Series([None, *ids], dtype=pl.String).gather(rows - NOBODY)


def _html(name: str, table: Frame) -> str:
    def row(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape('' if x is None else str(x))}</{tag}>" for x in cells) + "</tr>"

    more = f" (first {_NOTEBOOK_ROWS} of {len(table):,} rows)" if len(table) > _NOTEBOOK_ROWS else ""
    body = "".join(row("td", cells) for cells in table.head(_NOTEBOOK_ROWS).rows())
    return f"<table><caption>{escape(name)}{more}</caption>{row('th', table.columns)}{body}</table>"
