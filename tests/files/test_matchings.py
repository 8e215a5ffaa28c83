import json

import pandas as pd
import polars as pl
import pytest

from quotamatch.files.tables.matchings import read_matching
from quotamatch.market.market import Market
from tests.files.samples import CLEAN, refusal

MAPPING = {"Zoë": "Oak Hill", "NA": None, "007": "1"}


def read(source, market=CLEAN, **options):
    placed, absent = read_matching(source, market, **options)
    return placed.tolist(), absent


def saved(folder, text, name="m.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        "student,college,rank\nZoë,Oak Hill,1\nNA,,\n007,1,1\n",
        "Result\nhospital;resident\nOak Hill;Zoë\nNone;NA\n1.0;007\n",
        "who,where\nZoë,Oak Hill\nNA,NA\n007,1\n",
        "student,assigned to\nZoë,Oak Hill\nNA,unmatched\n007,1\n",
        "NA,\nZoë,Oak Hill\n007,1\n",
        "Oak Hill,Zoë\n,NA\n1,007\n",
    ],
)
def test_tables(tmp_path, text):
    assert read(saved(tmp_path, text)) == ([1, -1, 2], 0)


def test_dictionaries_json_and_frames(tmp_path):
    columns = {"student": list(MAPPING), "college": list(MAPPING.values())}
    for source in (
        MAPPING,
        saved(tmp_path, json.dumps(MAPPING), "plain.json"),
        saved(tmp_path, json.dumps({"schema": 1, "matching": MAPPING}), "result.json"),
        pl.DataFrame(columns),
        pd.DataFrame(columns),
    ):
        assert read(source) == ([1, -1, 2], 0)
    assert read({"Oak Hill": ["Zoë"], 1: {"007"}, "École": []}) == ([1, -1, 2], 1)
    assert read({}) == ([-1, -1, -1], 3)


def test_numbers_on_both_sides_need_headers(tmp_path):
    market = Market.from_arrays([[0, 1], [0, 1]])
    path = saved(tmp_path, "a,b\n0,1\n1,1\n")
    assert "--column student=NAME" in refusal(read, path, market)
    assert read(path, market, column={"student": "a"}) == ([1, 1], 0)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ({"Zoe": "École"}, "unknown student 'Zoe'. Did you mean 'Zoë'?"),
        ({"Zoë": "Oak"}, "unknown college 'Oak'"),
        ({"École": ["NA"], "1": ["NA"]}, "'NA' appears twice"),
        ({"École": ["NA"], "Zoë": "1"}, "each college to a list"),
        ({"schema": 1, "matching": None}, "holds no matching"),
        (["Zoë", "1"], "must hold pairs"),
        (0.5, "not a float"),
        ([("NA", "1"), ("NA", None)], "rows 1 and 2"),
        ("student,college,x\nNA,1,0\nNA,École,1\n007,1,1\nZ,1,0\nY,1,0\n", "one row for each student"),
        ("student,college\nNA,1\nNA,École\n", "rows 2 and 3"),
        ("student,college\nNA,Oak\n", "row 2: unknown college 'Oak'"),
        ("Zoe,Oak\nNA,1\n", "row 1"),
        ('{"NA": "1", "NA": null}', "'NA' appears twice"),
        ('{"NA": ', "not sound JSON"),
    ],
)
def test_faults(tmp_path, source, expected):
    if isinstance(source, str):
        source = saved(tmp_path, source, "m.json" if source.startswith("{") else "m.csv")
    assert expected in refusal(read, source)
