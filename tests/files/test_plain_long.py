"""The quick way through a large long table gives what the usual way gives, or leaves the file to it."""

from collections import Counter
from random import Random

import numpy as np
import polars as pl
import pytest

import quotamatch
from quotamatch.files import reader
from quotamatch.files.parsing import plain_csv
from quotamatch.files.preferences import plain_long

STUDENTS = ["s{}", "{}", "student.{}@example.org", "é{}", "a b{}", "12345{:03}"]
DAMAGE = [" ", '"', ",", ";", "\n", "\r", "\r\n", "'", "'=", "\0", ".0", ".", "x", "0", "-", "\xa0", "\t", "\udcff", ""]


def small_blocks(patch):
    for name, size in (("_FROM", 0), ("_HEAD", 150), ("_BLOCK", 100)):
        patch.setattr(plain_long, name, size)
    patch.setattr(plain_csv, "_BATCH", 4)


def written(rng, header, rows):
    delimiter, end, quote = rng.choice(",,,;\t|"), rng.choice(["\n", "\n", "\r\n"]), rng.choice(["", "", '"'])
    order = rng.choice([(0, 1, 2), (0, 1, 2), (1, 0, 2), (2, 0, 1)])
    lines = [delimiter.join(f"{quote}{row[at]}{quote}" for at in order) for row in (header, *rows)]
    text = rng.choice(["", "", "\ufeff"]) + end.join(lines) + rng.choice([end, end, "", 2 * end])
    if rng.random() < 0.3:
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(DAMAGE) + text[at + rng.randint(0, 1) :]
    return text.encode(errors="surrogateescape")


def write_market(rng, folder):
    name, colleges = rng.choice(STUDENTS), [f"c{c}" for c in range(5)]
    students = [name.format(s) for s in range(15)]
    (folder / "colleges.csv").write_text("college,capacity\n" + "".join(f"{c},3\n" for c in colleges))
    if rng.random() < 0.6:
        (folder / "students.csv").write_text("student\n" + "\n".join(students) + "\n", "utf-8")
    wishes = [(s, c, rank) for s in students for rank, c in enumerate(rng.sample(colleges, 3), 1)]
    score = rng.choice([lambda: rng.randint(0, 9), lambda: round(rng.uniform(1, 20), 3), rng.random])
    scores = [(c, s, score()) for s, c, _ in wishes]
    for rows in (wishes, scores):
        rows += rng.choice([[]] * 10 + [rows[:1], [(*rows[0][:2], 2)], rows[:3]])
        rng.choice([list, list, list.sort, rng.shuffle])(rows)
    (folder / "preferences.csv").write_bytes(written(rng, ("student", "college", "rank"), wishes))
    value = rng.choice(["score"] * 5 + ["rank", "value"])
    (folder / "priorities.csv").write_bytes(written(rng, ("college", "student", value), scores))


def loaded(folder, **options):
    try:
        market = quotamatch.load(folder, **options)
    except quotamatch.InputError as error:
        return str(error)
    scores, origin = market.priorities.score, market.origin
    arrays = [each.tolist() for each in (scores, origin.vetoed, origin.vetoing) if each is not None]
    return market.digest, market.notices, market.input_paths, origin.tables, origin.lists_give_order, arrays


def test_it_gives_the_same_market_notices_and_errors(tmp_path, monkeypatch):
    rng, seen, parsed = Random(0), Counter(), plain_long._parsed

    def counted(*given):
        found = parsed(*given)
        seen["left" if found is None else "runs" if found.owner_runs else "looked up"] += 1
        return found

    for index in range(150):
        (folder := tmp_path / str(index)).mkdir()
        write_market(rng, folder)
        options = rng.choice([{}, {}, {}, {"keep_last": True}, {"decimal": "comma"}, {"values": "scores"}])
        expected = loaded(folder, **options)
        with monkeypatch.context() as patch:
            small_blocks(patch)
            patch.setattr(plain_long, "_parsed", counted)
            assert loaded(folder, **options) == expected, index
        seen["errors"] += isinstance(expected, str)
    assert len(seen) == 4 and min(seen.values()) > 25, seen


@pytest.mark.parametrize("header", ["student,college,rank,note", "student,college,endowment", "student,1st,2nd"])
def test_another_layout_is_left_to_the_usual_way(tmp_path, monkeypatch, header):
    (tmp_path / "colleges.csv").write_text("college,capacity\n1,30\n2,30\n")
    row = ",".join(["1", "2", "1"][: header.count(",")])
    (tmp_path / "preferences.csv").write_text(header + "\n" + "".join(f"s{s},{row}\n" for s in range(30)))
    expected, found = quotamatch.load(tmp_path).digest, []
    small_blocks(monkeypatch)
    monkeypatch.setattr(reader, "read_plain_long", lambda *given: found.append(plain_long.read_plain_long(*given)))
    assert (quotamatch.load(tmp_path).digest, found) == (expected, [None])


def cells_of(texts):
    block = np.frombuffer(bytearray("".join(f"{each}\n" for each in texts).encode()), np.uint8)
    return plain_csv.columns_in(block, len(texts), 1, ",")[0]


def test_two_ids_with_one_hash_are_told_apart():
    twins = ["costarring", "liquid"], ["declinate", "macallums"], ["altarages", "zinkes"]
    ids = [f"{word}_0001" for pair in twins for word in pair]
    keys = [plain_csv._key(plain_csv.Cells(*map(memoryview, cells_of(ids))), at) for at in range(len(ids))]
    assert keys[::2] == keys[1::2]
    found = np.empty(len(ids), np.int32)
    assert plain_csv.find_ids(cells_of(ids[::-1]), plain_csv.IdTable.of(pl.Series(ids)), found)
    assert found.tolist() == list(range(len(ids)))[::-1]
    assert not plain_csv.find_ids(cells_of(ids), plain_csv.IdTable.of(pl.Series(ids[:-1])), found)


def test_numbers_are_rounded_as_by_polars():
    rng = Random(0)
    texts = [f"{rng.uniform(0, 10 ** rng.randint(0, 7)):.{rng.randint(0, 7)}f}" for _ in range(3000)]
    found = np.empty(len(texts))
    assert plain_csv._parse.interpreted(cells_of(texts), found, True)
    assert found.tolist() == pl.Series(texts).cast(pl.Float64).to_list()
