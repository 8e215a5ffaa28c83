"""What `check` says about the rules, against going through every vector of counts."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quotamatch
from tests.literal.convexity import is_m_natural_convex
from tests.literal.properties import allowed_matchings
from tests.markets import CAPS, ENDOWMENTS, FAMILIES, NESTED_FLOORS, examples, markets

MAY_CONTRADICT = ("mixed", "mixed", "nested-quotas", "regional-minimums", "everyone-placed", "ratio", "group-floors")
contradictions = markets(*MAY_CONTRADICT, complete=True, contradictory=True).filter(lambda p: not p.vectors.can_meet())


def check(p):
    return quotamatch.check(p.market()).to_dict()


@pytest.mark.parametrize("family", FAMILIES)
@examples(8)
@given(data=st.data())
def test_the_class_of_the_rules_equals_enumeration(family, data):
    p = data.draw(markets(family, students=(3, 5), complete=True))
    result = check(p)
    assert result["feasible"] is True
    assert not result["conflict"]
    assert result["hereditary"] is p.vectors.is_hereditary
    if result["m_natural_convex"] is None:
        assert family not in (*CAPS, *NESTED_FLOORS, *ENDOWMENTS, "soft-bounds", "reserve")
    else:
        assert result["m_natural_convex"] is is_m_natural_convex(p)


@examples(40)
@given(contradictions)
def test_a_conflict_cannot_be_met_and_has_no_rule_to_spare(p):
    result = check(p)
    assert result["feasible"] is False
    # The one rule without a name is called by its line.
    known = {rule.name for rule in p.vectors.rules}
    conflict = [name if name in known else "everyone placed" for name in result["conflict"]]
    assert len(set(conflict)) == len(conflict)
    assert not p.vectors.can_meet(conflict)
    assert [name for name in conflict if not p.vectors.can_meet(set(conflict) - {name})] == []
    in_file = [rule.name for rule in p.rules]
    assert [name for name in conflict if name in in_file] == [name for name in in_file if name in conflict]


@examples(15)
@given(contradictions)
def test_nothing_is_matched_under_rules_that_contradict_each_other(p):
    with pytest.raises(quotamatch.InfeasibleError):
        p.match("sd")


@examples(30)
@given(markets(*NESTED_FLOORS, "everyone-placed", "mixed", students=(3, 5), colleges=(2, 3), complete=False))
def test_short_lists_are_feasible_exactly_when_some_matching_is(p):
    assert check(p)["feasible"] is bool(allowed_matchings(p))
