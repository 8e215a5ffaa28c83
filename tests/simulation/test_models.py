"""The generators draw from the distributions that they name, and the papers' markets are the papers'."""

import math
import tracemalloc
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest

from quotamatch import QuotamatchError, generate, load
from quotamatch.commands.generate import generated
from quotamatch.constraints.language.compiler import policy_of
from quotamatch.simulation import sampling
from quotamatch.simulation.models import MODELS, PolicyModel

SMALL = {"students": 160, "colleges": 16}


def rows(lists):
    return [row.tolist() for row in np.split(lists.item, lists.start[1:-1])]


def assert_drawn_from(choices, chances):
    """Every outcome is within five standard deviations of its expected count."""
    seen = Counter(map(tuple, choices.tolist()))
    assert seen.keys() <= chances.keys()
    for outcome, chance in chances.items():
        assert abs(seen[outcome] - len(choices) * chance) <= 5 * math.sqrt(len(choices) * chance) + 1


@pytest.mark.parametrize("phi", [0, 0.3, 1.5])
@pytest.mark.parametrize("length", [2, 4])
def test_mallows_weight_is_exp_of_minus_phi_times_distance(phi, length):
    central = sampling.mallows(np.random.default_rng(1), 1, 4, 4, 1000)[0].tolist()
    weights = Counter()
    for order in permutations(central):
        distance = sum(central.index(a) > central.index(b) for a, b in combinations(order, 2))
        weights[order[:length]] += math.exp(-phi * distance)
    drawn = sampling.mallows(np.random.default_rng(1), 40_000, 4, length, phi)
    assert_drawn_from(drawn, {order: weight / weights.total() for order, weight in weights.items()})


@pytest.mark.parametrize("m", [5, 17], ids=["by keys", "by redrawing"])
def test_popular_colleges_are_drawn_in_proportion_without_replacement(m):
    popularity = np.linspace(1, 4, m)
    share = popularity / popularity.sum()
    drawn = sampling.by_popularity(np.random.default_rng(2), 60_000, 2, popularity)
    assert_drawn_from(drawn, {(a, b): share[a] * share[b] / (1 - share[a]) for a, b in permutations(range(m), 2)})


def test_common_utility_sets_how_far_students_agree():
    alike, apart = (rows(generate("utilities", common=common, **SMALL).preferences) for common in (1, 0))
    assert len(set(map(tuple, alike))) == 1
    assert len(set(map(tuple, apart))) == 160


@pytest.mark.parametrize("model", ["mallows", "utilities"])
def test_colleges_rank_exactly_their_applicants(model):
    market = generate(model, length=3, **SMALL)
    wanted = {(s, c) for s, row in enumerate(rows(market.preferences)) for c in row}
    assert sorted((s, c) for c, row in enumerate(rows(market.priorities)) for s in row) == sorted(wanted)
    assert len(wanted) == len(market.contracts) == 480


def test_short_utility_lists_are_the_top_of_the_complete_ones():
    short, complete = (rows(generate("utilities", length=k, **SMALL).preferences) for k in (3, None))
    assert short == [row[:3] for row in complete]


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_fixes_the_market_and_its_folder_loads_back(model, tmp_path):
    market = generate(model, seed=3, out=tmp_path / "market", **SMALL)
    assert (market.n, market.m) == (160, 16)
    assert market.digest == generate(model, seed=3, **SMALL).digest == load(tmp_path / "market").digest
    assert market.digest != generate(model, seed=4, **SMALL).digest
    assert all(len(set(row)) == len(row) for row in rows(market.preferences))


@pytest.mark.parametrize("model", [name for name, each in MODELS.items() if not isinstance(each, PolicyModel)])
@pytest.mark.parametrize(("students", "colleges"), [(1, 1), (3, 9), (10, 4)])
def test_odd_sizes_give_rules_that_compile(model, students, colleges):
    market = generate(model, students=students, colleges=colleges)
    assert policy_of(market).cells.counts(np.zeros(students, np.int32)).sum() == students


def test_the_table_names_the_numbers_in_each_models_rules():
    for name, model in MODELS.items():
        variants = [{"caps": "crossing"}, {"caps": "flexible"}] if name == "national" else [{}]
        lines = [line.split() for each in variants for line in generate(name, **SMALL, **each).rules.text.splitlines()]
        assert {words[1] for words in lines if len(words) == 4 and words[0] == "let"} == set(model.lets)


def allows(market, counts):
    policy = policy_of(market)
    return policy.allows(policy.cells.counts(np.repeat(np.arange(market.m, dtype=np.int32), counts)))


def test_kimuras_markets():
    first, second = generate("kimura-1"), generate("kimura-2")
    assert allows(first, [10] * 100)
    assert not allows(first, [9, 11, 10, 10, 10] + [10] * 95)
    assert not allows(first, [51] + [0] * 99)
    assert allows(first.with_options(set={"urban": 801}), [9, 11, 10, 10, 10] + [10] * 95)
    assert allows(second, [6, 5] * 50 + [5, 4] * 50)
    assert allows(second, [5, 4] * 50 + [6, 5] * 50)
    assert not allows(second, [5] * 200)
    assert not allows(second, [11] + [0] * 199)
    assert not allows(second, [10] * 6 + [1] + [0] * 193)


@pytest.mark.parametrize(("model", "side", "reach", "near"), [("hamada-a", 6, 2, 13), ("hamada-b", 8, 3, 25)])
def test_hamadas_markets(model, side, reach, near):
    market = generate(model)
    home = market.endowment.tolist()

    def distance(a, b):
        return sum(min((x - y) % side, (y - x) % side) for x, y in zip(divmod(a, side), divmod(b, side), strict=True))

    assert Counter(home) == dict.fromkeys(range(side * side), 20)
    lists = rows(market.preferences)
    assert [row[-1] for row in lists] == home
    assert max(map(len, lists)) <= near
    assert max(distance(c, row[-1]) for row in lists for c in row) == reach
    for college, row in enumerate(rows(market.priorities)):
        assert len(row) == 20 * near
        assert row == sorted(row, key=lambda s: (distance(home[s], college), s))
    assert allows(market, [5, 60, 5, 10] + [20] * (market.m - 4))
    assert not allows(market, [4, 36] + [20] * (market.m - 2))
    assert not allows(market, [61, 5, 5, 9] + [20] * (market.m - 4))


def test_national_lists_are_short_and_skewed_and_take_little_memory():
    generate("national", students=3000)
    tracemalloc.start()
    market = generate("national", students=20_000, colleges=5000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 5000 / 3
    assert len(market.contracts) == len(market.priorities.item) == 12 * 20_000
    applicants = np.sort(np.diff(market.priorities.start))
    assert applicants[-500:].sum() > 5 * applicants[:500].sum()
    assert len(market.college_table.column("region").values) == 50


def test_own_rules_replace_the_models():
    market = generate("kimura-1", rules="count(colleges where rural) <= 2", **SMALL)
    assert allows(market, [2, 100] + [0] * 14)
    assert not allows(market, [3] + [0] * 15)


def test_an_existing_market_is_never_overwritten(tmp_path):
    first = generate("mallows", out=tmp_path, **SMALL)
    for taken in (tmp_path, tmp_path / "colleges.csv"):
        with pytest.raises(QuotamatchError, match="not an empty folder"):
            generate("mallows", seed=1, out=taken, **SMALL)
    assert load(tmp_path).digest == first.digest


def test_the_command_lines_text_values_give_the_same_market():
    result = generated("mallows", students="30", phi="1/2", length="3").to_dict()
    assert result["provenance"]["digest"] == generate("mallows", students=30, phi=0.5, length=3).digest
    assert (result["contracts"], result["parameters"]) == (90, {"phi": 0.5, "length": 3, "capacity": None})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("malows", {}, "Did you mean 'mallows'"),
        (None, {}, "Unknown model"),
        ("mallows", {"phy": 1}, "Did you mean 'phi'"),
        ("mallows", {"phi": -1}, "phi must be a number from 0"),
        ("mallows", {"phi": float("nan")}, "phi must be a number"),
        ("mallows", {"students": 2.5}, "students must be a whole number"),
        ("mallows", {"students": True}, "students must be a whole number"),
        ("mallows", {"colleges": 0}, "colleges must be a whole number from 1"),
        ("mallows", {"students": 10**7}, "to 5,000,000"),
        ("mallows", {"students": 10**6, "colleges": 10**4}, "past the limit of 100,000,000"),
        ("mallows", {"seed": -1}, "seed must be"),
        ("mallows", {"out": 3}, "path of a folder"),
        ("mallows", {"rules": 3}, "text of the rules"),
        ("mallows", {"rules": "count(nowhere) <= 1"}, "nowhere"),
        ("torus", {"colleges": 30}, "such as 25 or 36"),
        ("national", {"caps": "regionl"}, "Did you mean 'regional'"),
        ("national", {"regions": 101}, "Each region needs a college"),
        ("kimura-2", {"base": 420}, "Give it to `set`"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(QuotamatchError, match=message):
        generate(model, **options)
