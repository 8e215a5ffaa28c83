import re

import pytest

import quotamatch
from quotamatch import QuotamatchError


def test_the_starter_market_runs_and_its_rule_binds(tmp_path):
    written = quotamatch.init(tmp_path / "new" / "market")
    assert sorted(written) == sorted((tmp_path / "new" / "market").iterdir())
    result = quotamatch.match(quotamatch.load(tmp_path / "new" / "market"))
    assert result.feasible and result.placed == result.students and not result.notices
    assert "city_limit" in [use.rule for use in result.rule_use if use.binds]
    assert result.mechanism == "gda" and {"strategyproof", "fair"} <= set(result.guarantees)


def test_each_suggested_rule_works_once_it_is_uncommented(tmp_path):
    quotamatch.init(tmp_path)
    text = (tmp_path / "rules.quota").read_text()
    suggested = re.findall(r"^# (rule (\w+):.*)$", text, re.MULTILINE)
    assert len(suggested) >= 4
    for line, name in suggested:
        (tmp_path / "rules.quota").write_text(text.replace(f"# {line}", line))
        result = quotamatch.match(quotamatch.load(tmp_path))
        assert result.feasible and name in [use.rule for use in result.rule_use]


def test_its_require_line_refuses_the_suggested_reserve_until_it_is_changed_as_suggested(tmp_path):
    quotamatch.init(tmp_path)
    text = (tmp_path / "rules.quota").read_text().replace("#   for c", "for c")
    with pytest.raises(QuotamatchError, match="at once strategyproof and fair"):
        quotamatch.match(quotamatch.load(tmp_path, rules_text=text))
    assert quotamatch.match(quotamatch.load(tmp_path, rules_text=text.replace(", fair", ""))).mechanism == "reserves"


@pytest.mark.parametrize("name", ["rules.quota", "Colleges.xlsx", "weights.csv"])
def test_nothing_is_written_beside_a_table_of_the_users(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(QuotamatchError, match=f"already holds {name}"):
        quotamatch.init(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_folder_that_cannot_be_made_is_an_error(tmp_path):
    (tmp_path / "file").write_text("mine")
    for folder in (tmp_path / "file", tmp_path / "file" / "inside", "", None, 3, "a\0b"):
        with pytest.raises(QuotamatchError):
            quotamatch.init(folder)
    assert (tmp_path / "file").read_text() == "mine"
