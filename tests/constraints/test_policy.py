"""The one reading of `everyone placed`, and of rules that ask for less."""

import pytest

import quotamatch
from quotamatch.constraints.language.compiler import policy_of


def market(rules):
    lists = {"x": ["a", "b"], "y": ["a", "b"], "z": ["b", "a"]}
    return quotamatch.Market.from_dicts(lists, colleges={"a": 3, "b": 3, "closed": 0}, rules=rules)


@pytest.mark.parametrize(
    ("rules", "places_everyone", "asks_more"),
    [
        ("everyone placed", True, False),
        ("count(colleges) >= 3", True, False),
        ("count({a, b}) >= 3", True, False),
        ("count(colleges) >= 2", False, False),
        ("count(colleges) >= 4", False, True),
        ("count(a) + 2 * count(b) >= 3", False, True),
    ],
)
def test_everyone_placed_is_known_by_its_meaning(rules, places_everyone, asks_more):
    policy = policy_of(market(rules))
    assert (policy.places_everyone, bool(policy.beyond_everyone_placed)) == (places_everyone, asks_more)


def test_a_minimum_on_the_total_still_leaves_strong_claims_to_forbid():
    built = quotamatch.to_pulp(market("count(colleges) >= 2"), require="weakly-nonwasteful")
    assert any(name.startswith("no_strong_claim") for name in str(built.model).split())
