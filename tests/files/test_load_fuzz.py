"""Whatever is given as a table, the outcome is a market or one of our errors."""

from contextlib import suppress
from unittest.mock import patch

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quotamatch.errors import InputError, QuotamatchError
from quotamatch.files.formats import csv
from quotamatch.files.load import load
from quotamatch.files.parsing.string_index import StringIndex
from quotamatch.files.parsing.table import as_table
from quotamatch.files.read_options import ReadOptions
from quotamatch.files.tables.matchings import read_matching
from quotamatch.files.write.atomic import write_market
from quotamatch.market.market import Market
from quotamatch.market.tables.values import as_id
from tests.files.samples import CLEAN, TABLES, as_csv, save, save_xlsx

# For the tests that read several files for each example.
HALF = settings(max_examples=max(1, settings().max_examples // 2))
HEADERS = ["student", "college", "rank", "score", "priority", "weight", "capacity", "endowment", "master_rank", "id"]
HEADERS += ["1st choice", "choice 2", "Rank [École]", "Rank [1]", "timestamp", "École", "Zoë", "1", "2", ""]
CELLS = ["Zoë", "NA", "007", "École", "Oak Hill", "1", "2", "0", "0,5", "1.000", "-1", "1e400", "nan", "2nd", "", " "]
cells = st.sampled_from(CELLS) | st.text(max_size=3)


@st.composite
def tables(draw):
    header = draw(st.lists(st.sampled_from(HEADERS), max_size=4))
    header = [*draw(st.sampled_from([[], ["student"], ["college"], ["student", "college"]])), *header]
    rows = draw(st.lists(st.lists(cells, min_size=max(0, len(header) - 1), max_size=len(header) + 1), max_size=5))
    text = as_csv([header, *rows], delimiter=draw(st.sampled_from(",;\t")), escapechar="\\")
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


@st.composite
def damaged(draw, originals):
    data = bytearray(draw(st.sampled_from(originals)))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 4))] = draw(st.binary(max_size=3) | cells.map(str.encode))
    return bytes(data)


contents = st.one_of(
    tables(),
    damaged([as_csv(rows).encode() for rows in TABLES.values()]),
    st.binary(max_size=40) | st.text(max_size=40).map(str.encode),
)
options = st.fixed_dictionaries({"values": st.sampled_from([None, "ranks", "scores"]), "keep_last": st.booleans()})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return save(tmp_path_factory.mktemp("market"), colleges=TABLES["colleges"], preferences=TABLES["preferences"])


def assert_sound(market):
    assert len(set(market.students)) == market.n == len(market.preferences)
    assert all(0 <= college < market.m for college in market.contracts.college)


@HALF
@pytest.mark.parametrize("table", ["students", "colleges", "preferences", "priorities", "weights", "rules"])
@given(data=contents, options=options)
def test_any_bytes_give_a_market_or_a_refusal(folder, table, data, options):
    (folder / "any").write_bytes(data)
    with suppress(QuotamatchError):
        assert_sound(load(folder, **{table: folder / "any"}, **options))


@given(data=contents | damaged([b'{"matching": {"NA": "1", "007": null}}']), name=st.sampled_from(["m", "m.json"]))
def test_any_bytes_give_a_matching_or_a_refusal(folder, data, name):
    (folder / name).write_bytes(data)
    with suppress(QuotamatchError):
        placed, absent = read_matching(folder / name, CLEAN)
        assert (placed == -1).sum() >= absent >= 0


@pytest.fixture(scope="module")
def originals(folder):
    profile = b"# ALTERNATIVE NAME 1: 1\n# ALTERNATIVE NAME 2: Oak Hill\n2: 1,2\n1: {1,2}\n"
    return {"any.xlsx": save_xlsx(folder / "any.xlsx", TABLES).read_bytes(), "any.toc": profile}


@given(data=st.data(), name=st.sampled_from(["any.xlsx", "any.toc"]))
def test_a_damaged_file_gives_a_market_or_a_refusal(folder, originals, data, name):
    (folder / name).write_bytes(data.draw(damaged([originals[name]])))
    with suppress(QuotamatchError):
        assert_sound(load(folder, preferences=folder / name))


@given(st.lists(st.sampled_from(["a", "b", ",", ",", "\n", "\n", '"', '""', '"x,\n"', " ", "#"]), max_size=25))
def test_both_parsers_give_the_same_table(pieces):
    def parsed(polars_from):
        with patch.object(csv, "_POLARS_FROM", polars_from):
            try:
                table = as_table(csv.read_delimited("".join(pieces).encode(), "t", ReadOptions()), ReadOptions())
            except InputError as error:
                return str(error)
        return table.names, table.rows.tolist(), [cells.to_list() for cells in table.columns]

    assert parsed(0) == parsed(1000)


@HALF
@given(st.lists(st.text("=+-@'\",;|a0.é ", max_size=4).map(as_id).filter(bool), min_size=1, max_size=4, unique=True))
def test_written_ids_read_back(folder, ids):
    market = Market.from_dicts(dict.fromkeys(ids, ids))
    write_market(folder / "written", market)
    assert load(folder / "written").digest == market.digest


def test_the_lookup_equals_a_dictionary_across_batches():
    texts = [f"a long enough name {number}" for number in range(0, 60_000, 2)]
    cells = [None, "", *(f"a long enough name {number * 7919 % 60_001}" for number in range(300_000))]
    index = {text: at for at, text in enumerate(texts)}
    assert StringIndex.of(pl.Series(texts)).find(pl.Series(cells)).tolist() == [index.get(cell, -1) for cell in cells]
