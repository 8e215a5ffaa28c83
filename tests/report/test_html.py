"""The page as a file."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import quotamatch
from quotamatch.report.html import write_report
from quotamatch.results.compare import TradeOffPoint
from tests.report import hostile

CASES = Path(__file__).parents[1] / "cases"


class Page(HTMLParser):
    """The tags of a page, and the words that a reader sees."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.words = [], ""
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.words = " ".join(self.words.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.words += f" {data}"


@pytest.fixture
def page(tmp_path):
    def write(result, trade_off=None):
        write_report(result, tmp_path / "page.html", trade_off)
        return Page(tmp_path / "page.html")

    return write


def test_a_match_page_has_every_part_and_is_the_same_each_time(page):
    result = quotamatch.match(quotamatch.load(CASES / "kimura-flexible-quota"))
    first = page(result)
    for text in (
        "placed 23 of 24 students. Every hard rule is met.",
        "No student can get a better place",
        "Which choice students got",
        "c1 10 / at most 10",
        "c2 13 / at most 10",
        "taken in 2 stages",
        "There is no trade-off curve",
        "s22 (no place)",
        result.provenance.digest,
    ):
        assert text in first.words
    assert str(CASES) not in first.source
    assert page(result).source == first.source


def test_the_curve_tells_proven_points_from_the_others(page):
    result = quotamatch.match(quotamatch.load(CASES / "kimura-flexible-quota"))
    points = [(0, "infeasible", None, None, None), (1, "unknown", None, 45, None), (3, "feasible", 40, 46, 2)]
    said = page(result, [TradeOffPoint(**dict(zip(TradeOffPoint.model_fields, x, strict=True))) for x in points]).words
    assert "Best found, not proven" in said and "Proven upper bound" in said
    assert "3 2 40 Only that the best is at most 46" in said
    assert "No allowed matching has so little envy" in said
    assert "Proven best" not in said and "no trade-off curve" not in said


def test_an_audit_page_shows_broken_rules_witnesses_and_open_verdicts(page):
    market = quotamatch.Market.from_dicts(
        {"x": ["a"], "y": ["a"], "z": ["b", "a"]}, colleges=["a", "b"], rules="rule few: count(a) <= 1"
    )
    broken = quotamatch.audit(market, {"x": "a", "y": "a"}, time_limit=0)
    said = page(broken).words
    assert "breaks the rules" in said and "few 2 / at most 1 broken" in said
    assert all(each.witness.text in said for each in broken.properties.values() if each.holds is False)
    market = quotamatch.load(CASES / "kimura-flexible-quota")
    sound = quotamatch.audit(market, quotamatch.match(market, mechanism="sd"), time_limit=0)
    undecided = [name for name, each in sound.properties.items() if each.holds is None]
    assert undecided and page(sound).words.count("Not decided") == len(undecided)


@pytest.mark.parametrize("case", ["reserves", "yahiro-example-3.10"])
def test_compare_draws_every_mechanism_and_the_solver_s_curve(tmp_path, case):
    result = quotamatch.compare(quotamatch.load(CASES / case), report=tmp_path / "page.html")
    said = Page(tmp_path / "page.html").words
    assert all(f"Prefer {name}" in said for name in result.mechanisms)
    assert "Proven best" in said


def test_a_comparison_spells_out_its_mechanisms_and_has_the_stages_if_ms_gda_ran(tmp_path):
    market, path = quotamatch.load(CASES / "kimura-flexible-quota"), tmp_path / "page.html"
    quotamatch.compare(market, time_limit=0, report=path)
    said = Page(path).words
    assert "sd Serial dictatorship" in said
    assert "taken in 2 stages" in said and quotamatch.match(market).stages[0].witness.text in said
    quotamatch.compare(market, mechanism="sd", time_limit=0, report=path)
    assert "stages of" not in Page(path).words


def test_an_audit_has_the_stages_only_of_a_matching_that_ms_gda_gives(tmp_path):
    market, path = quotamatch.load(CASES / "kimura-flexible-quota"), tmp_path / "page.html"
    quotamatch.audit(market, quotamatch.match(market), mechanism="ms-gda", time_limit=0, report=path)
    assert "taken in 2 stages" in Page(path).words
    quotamatch.audit(market, {"s1": None}, mechanism="ms-gda", time_limit=0, report=path)
    assert "stages of" not in Page(path).words


def test_a_page_explains_the_terms_that_it_uses(page):
    market = quotamatch.load(CASES / "kimura-flexible-quota")
    assert "M♮-convex Said of rules" in page(quotamatch.match(market)).words
    assert "M♮-convex" not in page(quotamatch.match(market, mechanism="sd")).words


def test_a_page_is_not_written_under_the_name_of_another_format(tmp_path):
    with pytest.raises(quotamatch.InputError, match=r"\.html"):
        write_report(quotamatch.match(quotamatch.load(CASES / "regional")), tmp_path / "board.pdf")
    assert not list(tmp_path.iterdir())


def test_a_market_in_which_nobody_is_placed_has_a_page(page):
    result = quotamatch.match(quotamatch.Market.from_dicts({"x": []}, colleges=["a"]))
    assert "placed 0 of 1 student" in page(result).words


@pytest.mark.parametrize("command", ["match", "audit", "compare"])
def test_ids_stay_text_and_nothing_is_fetched(page, tmp_path, command):
    market = quotamatch.load(hostile.write(tmp_path / "m"))
    options = {"match": {}, "audit": {"matching": {"[red]": None}, "time_limit": 0}, "compare": {"time_limit": 0}}
    written = page(getattr(quotamatch, command)(market, **options[command]))
    assert all(text in written.words for text in (hostile.STUDENTS[2], hostile.COLLEGES[0], "{{7*7}}", "alert(3)"))
    assert [tag for tag in written.tags if tag[0] in ("script", "img", "link")].count(("script", {})) == 1
    assert not {"src", "onerror"} & {name for _, attributes in written.tags for name in attributes}
    assert not re.search(r"https?:|url\((?!#)|href=\"(?!#)|\x1b|\u202e", written.source)


def test_a_page_stays_small_at_national_size(page):
    rng = np.random.default_rng(0)
    lists = (rng.integers(10_000, size=(100_000, 1)) + np.arange(2)) % 10_000
    result = quotamatch.match(quotamatch.Market.from_arrays(lists, capacity=np.full(10_000, 10)))
    written = page(result)
    assert len(written.source) < 3_000_000 and len(written.tags) < 15_000
    assert "The first 1,000 of 100,000 rows" in written.words


def test_a_page_overwrites_no_input_and_other_results_have_none(tmp_path):
    market = quotamatch.load(hostile.write(tmp_path / "m"))
    with pytest.raises(quotamatch.QuotamatchError, match="overwrite"):
        write_report(quotamatch.match(market), tmp_path / "m" / "students.csv")
    with pytest.raises(quotamatch.QuotamatchError, match="ExplainResult"):
        write_report(quotamatch.explain(market), tmp_path / "page.html")
