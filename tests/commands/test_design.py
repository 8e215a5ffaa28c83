"""`gda` on the file that `design` writes is `nested-gda`, whatever the ids and the rules hold."""

import csv
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given

import quotamatch
from quotamatch.report.words import visible
from tests import random_rules
from tests.markets import dice, examples

REPORTS = Path(__file__).parents[1] / "reports"
PIECES = [
    *("\n", "\r", "\t", "\x0c", "\x85", "\u2028", "\u202e", "\u3000", " ", "  ", "\\", "\\n", "#", ",", "%", "é"),
    *('"', '""', "'", "“", "”", "„", "‘", "’", "`", "{", "}", "(", ")", ":", '" U+0041 "', "007", "7", "1.50", "x"),
]
WORDS = ["and", "or", "rule", "for", "at", "everyone", "colleges", "require", "guarantee", "yes", "007", "7", "1e3"]
GAPS = [
    "count(c) == 0 or count(c) >= 2",
    "count(c) in {0, 1}",
    "count(c) in {0, 2, 3}",
    "count(c) != 1",
    "count(c) not in {2, 3}",
    "count(c) == 0 or count(c) >= c.min_size",
    "count(c) <= c.`max size`",
]


def assert_gda_on_the_design_is_nested_gda(folder, out):
    market = quotamatch.load(folder)
    text = quotamatch.design(market, out=out).rules
    assert visible(text, keep="\n\t") == text, "it would be printed otherwise"
    nested = quotamatch.match(market, mechanism="nested-gda")
    assert quotamatch.match(quotamatch.load(folder, rules=out), mechanism="gda").matching == nested.matching


@pytest.mark.parametrize("name", ["design-unproved", "design-newline"])
def test_the_reports(name, tmp_path):
    assert_gda_on_the_design_is_nested_gda(REPORTS / name, tmp_path / "shares.quota")


def awkward(rng, count):
    found = set()
    while len(found) < count:
        ends = rng.choice(["a{}b", "a{}b", '"{}"', "”{}#"])
        found.add(rng.choice(WORDS) if rng.random() < 0.3 else ends.format("".join(rng.choices(PIECES, k=3))))
    return rng.sample(sorted(found), count)


def write(path, *rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)


def random_market(rng, folder):
    ids, regions, kind = (
        awkward(rng, 4),
        awkward(rng, 2),
        rng.choice(["kind", "the kind", "7th", "and", "at", "everyone"]),
    )
    rows = [(c, 3, f"c{i}", regions[i // 2], "yN"[i % 2], 2, 2) for i, c in enumerate(ids)]
    header = ("college", rng.choice(["capacity", ""]), "code", "region", kind, "min_size", "max size")
    rules = [f'for c in colleges where code != "c{rng.randrange(5)}": {x}' for x in rng.sample(GAPS, rng.randint(0, 2))]
    rules += [
        f"for c in colleges by `{x}`: {rng.choice([*GAPS[:5], *['count(c) <= 3'] * 9])}" for x in ("region", kind)
    ]
    rules = [f'rule "{name}": {rule}' for name, rule in zip(rng.sample(WORDS, len(rules)), rules, strict=True)]
    if rng.random() < 0.3:
        rules.append(random_rules.condition(rng, 4, 1)[0].replace("count({", "count(colleges where code in {"))
    kept = [i for i, name in enumerate(header) if name and (i < 5 or name in "".join(rules))]
    write(folder / "colleges.csv", *([row[i] for i in kept] for row in (header, *rows)))
    lists = [(f"s{s}", c, rank) for s in range(rng.randint(4, 7)) for rank, c in enumerate(rng.sample(ids, 3), 1)]
    write(folder / "preferences.csv", ("student", "college", "rank"), *lists)
    (folder / "rules.quota").write_text("\n".join(rules), "utf-8", newline=rng.choice(["\n", "\r\n"]))


@examples(30)
@given(dice())
def test_any_ids_and_any_gaps(rng):
    with TemporaryDirectory() as folder, suppress(quotamatch.InfeasibleError):
        random_market(rng, Path(folder))
        assert_gda_on_the_design_is_nested_gda(folder, Path(folder) / "shares.quota")


def test_a_column_that_only_the_original_rules_use_does_not_become_a_quota(tmp_path):
    write(tmp_path / "colleges.csv", ("college", "capacity", "min_size"), *((c, 3, 2) for c in "XYZ"))
    write(tmp_path / "preferences.csv", ("student", "choice 1", "choice 2"), *((s, "X", "Y") for s in "abc"))
    (tmp_path / "rules.quota").write_text(f"for c in colleges: {GAPS[5]}\ncount({{X, Y}}) <= 2", "utf-8")
    assert_gda_on_the_design_is_nested_gda(tmp_path, tmp_path / "shares.quota")


def test_shares_that_leave_a_gap_open_are_never_written(monkeypatch):
    for loose in ("count(X) <= 2\ncount(Y) >= 2\ncount(Z) >= 2", "count(X) <= 1\ncount(Y) >= 1\ncount(Z) >= 2"):
        monkeypatch.setattr("quotamatch.mechanisms.nested.rules_file.written", lambda *_, text=loose: text)
        with pytest.raises(quotamatch.UndecidedError, match="not proved to imply"):
            quotamatch.design(quotamatch.load(REPORTS / "design-unproved"))


def test_a_quota_that_is_named_after_its_group_needs_no_line_to_keep_it_in_use():
    colleges = {c: {"region": c == "a", "region_cap": 2} for c in "abc"}
    rules = "for r in colleges by region: count(r) <= r.region_cap\ncount({a, b}) <= 2"
    designed = quotamatch.design(
        quotamatch.Market.from_dicts({s: ["a"] for s in range(5)}, None, colleges, rules=rules)
    )
    assert not designed.unchanged and "columns_in_use" not in designed.rules
