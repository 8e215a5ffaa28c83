"""The objective `score`, and ranks that go on counting after a tie."""

import polars as pl
import pytest
from hypothesis import given

import quotamatch
from tests.literal import optima
from tests.markets import dice, examples, markets


def scored(rows, capacity=1, **options):
    preferences = pl.DataFrame(rows, ["student", "college", "score"], orient="row")
    colleges = preferences.select("college").unique(maintain_order=True).with_columns(capacity=capacity)
    return quotamatch.load(preferences=preferences, colleges=colleges, **options)


def test_the_total_of_the_points_is_not_the_best_borda_score(tmp_path):
    (tmp_path / "colleges.csv").write_text("college,capacity\nA,1\nB,1\nC,1\n")
    (tmp_path / "preferences.csv").write_text("student,A,B,C\ns1,35,31,34\ns2,90,9,1\ns3,4,6,90\n")
    result = quotamatch.optimize(quotamatch.load(tmp_path, values="scores"), objective="score")
    assert (result.status, result.value, result.bound) == ("optimal", 211, 211)
    assert result.matching == {"s1": "B", "s2": "A", "s3": "C"}


@examples(40)
@given(markets(students=(3, 5), colleges=(2, 3)), dice())
def test_the_best_total_equals_brute_force(p, rng):
    worth = {s: sorted(rng.sample(range(1, 60), len(ties)), reverse=True) for s, ties in p.preferences.items()}
    points = {(s, c): worth[s][i] / 4 for s, ties in p.preferences.items() for i, tie in enumerate(ties) for c in tie}
    market, require = p.market(), rng.sample(["fair", "stable", "nonwasteful"], rng.randint(0, 1))
    lists = market.preferences
    owners = [
        s for s, size in zip(market.students, lists.start[1:] - lists.start[:-1], strict=True) for _ in range(size)
    ]
    score = pl.Series([points[s, market.colleges[c]] for s, c in zip(owners, lists.item, strict=True)], dtype=float)
    object.__setattr__(lists, "score", score.to_numpy())
    market = market.with_options(seed=1)
    result = quotamatch.optimize(market, objective=["score", "placed"], require=require)

    def worth_of(matching):
        return sum(points.get(pair, 0) for pair in matching.items()), optima.score(p, matching, "placed")

    best = max(map(worth_of, optima.candidates(p, require)), default=None)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or tuple(each.value for each in result.objectives) == worth_of(result.matching) == best


def test_decimals_are_exact_and_a_model_says_its_unit(tmp_path):
    market = scored([("s", "a", 0.1), ("t", "b", 0.2), ("t", "a", 0.25)])
    result = quotamatch.optimize(market, objective="score", export=tmp_path / "model.lp")
    assert (result.value, result.notices) == (0.3, ["The model counts scores in steps of 0.05."])


def test_scores_with_too_many_digits_are_rounded_with_a_notice():
    result = quotamatch.optimize(scored([("s", "a", 1 / 3), ("t", "a", 0.25)]), objective="score")
    assert (result.value, result.notices) == (0.3333333, ["Scores are rounded to 7 digits of the highest."])


@pytest.mark.parametrize(("ranks", "worst"), [("competition", ("s2", "E", 3)), ("dense", ("s1", "D", 2))])
def test_dense_ranks_go_on_counting_after_a_tie(ranks, worst):
    lists = {"s1": [["A", "B", "C"], "D"], "s2": ["A", "B", "E"], "s3": ["B"], "s4": ["C"]}
    market = quotamatch.Market.from_dicts(lists, None, dict.fromkeys("ABCDE", 1))
    result = quotamatch.optimize(market, objective="generous", ranks=ranks)
    assert result.to_polars().select("student", "college", "rank").sort("rank").row(-1) == worst
    assert result.provenance.options["ranks"] == ranks


@examples(20)
@given(markets(students=(3, 5), ties=True))
def test_dense_ranks_change_the_figures_and_no_verdict(p):
    matching = next(iter(optima.candidates(p)[-1:]), {})
    usual, dense = (quotamatch.audit(p.market(ranks=x), matching, optima=False) for x in ("competition", "dense"))
    assert [each.holds for each in usual.properties.values()] == [each.holds for each in dense.properties.values()]
    better = {s: sum(p.prefers(s, tie[0], c) for tie in p.preferences[s]) for s, c in matching.items() if c}
    assert dense.metrics.borda == sum(p.m - ties for ties in better.values())
