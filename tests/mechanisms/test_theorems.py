"""What the papers prove about their mechanisms, whether or not the registry lists it."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.literal.optima import candidates
from tests.literal.properties import VIOLATIONS
from tests.markets import CAPS_ON_COLLEGES, ENDOWMENTS, HOME, NESTED_FLOORS, RATIOS, examples, markets

PAPER_LIKE = {"ties": False, "complete": True}
HEREDITARY_OR_NESTED = (*CAPS_ON_COLLEGES, *NESTED_FLOORS)
THEOREMS = {
    "da": (["capacities"], ["stable"]),
    "da-colleges": (["capacities"], ["stable"]),
    "ttc": (["capacities"], ["pareto-efficient"]),
    "sd": (HEREDITARY_OR_NESTED, ["pareto-efficient", "ml-fair"]),
    "ada": (HEREDITARY_OR_NESTED, ["nonwasteful", "ml-fair"]),
    "gda": (HOME["gda"], ["hm-stable", "generalized-fair", "weakly-nonwasteful", "pareto-frontier"]),
    "ms-gda": (HEREDITARY_OR_NESTED, ["weakly-nonwasteful", "ml-fair"]),
    "acda": (HOME["acda"], ["fair"]),
    "fda": (HOME["fda"], ["fair"]),
    "esda": (HOME["esda"], ["fair"]),
    "rsda-rq": (HOME["rsda-rq"], ["fair"]),
    "msda": (HOME["msda"], ["nonwasteful"]),
    "soft-bounds": (HOME["soft-bounds"], ["soft-bounds-stable"]),
    "qrda": (RATIOS, ["fair"]),
    "ttcr-ss": (ENDOWMENTS, ["pareto-efficient"]),
    "plda-mq": (ENDOWMENTS, ["pl-fair", "pl-nonwasteful"]),
    "alpha-fair": (["reserve"], ["group-stable", "alpha-fair"]),
    "alpha-fair-ms": (["reserve"], ["group-stable", "alpha-fair"]),
    "alpha-fair-p1": (["reserve"], ["group-efficient"]),
}


def worse_off(p, matching, than):
    return [s for s in p.students if p.prefers(s, than[s], matching[s])]


@pytest.mark.parametrize("name", THEOREMS)
@examples(15)
@given(data=st.data())
def test_a_mechanism_has_the_properties_that_its_paper_proves(name, data):
    families, proven = THEOREMS[name]
    p = data.draw(markets(*families, students=(3, 5), **PAPER_LIKE))
    matching = p.match(name)["matching"]
    for each in ["feasible", "individually-rational", *proven]:
        assert next(VIOLATIONS[each](p, matching), None) is None, each


@examples(40)
@given(markets("ratio", students=(4, 12), ties=False))
def test_every_student_weakly_prefers_qrda_to_acda(p):
    assert not worse_off(p, p.match("qrda")["matching"], than=p.match("acda")["matching"])


@pytest.mark.parametrize(
    ("name", "families", "stability"),
    [
        ("da", ["capacities"], ["stable"]),
        ("gda", ["nested-caps"], ["hm-stable"]),
        ("plda-mq", ENDOWMENTS, ["pl-fair", "pl-nonwasteful"]),
    ],
    ids=["da", "gda", "plda-mq"],
)
@examples(30)
@given(data=st.data())
def test_deferred_acceptance_is_the_students_best_stable_matching(name, families, stability, data):
    p = data.draw(markets(*families, students=(3, 5), ties=False))
    matching, stable = p.match(name)["matching"], candidates(p, stability)
    assert matching in stable
    assert not any(worse_off(p, matching, than=other) for other in stable)


@examples(30)
@given(markets("capacities", students=(3, 5), ties=False))
def test_da_colleges_is_the_students_worst_stable_matching(p):
    matching, stable = p.match("da-colleges")["matching"], candidates(p, ["stable"])
    assert matching in stable
    assert not any(worse_off(p, other, than=matching) for other in stable)


@examples(30)
@given(markets(*ENDOWMENTS, students=(3, 9)))
def test_ttcr_keeps_the_size_of_every_college(p):
    assert Counter(p.match("ttcr")["matching"].values()) == Counter(p.endowment.values())


@examples(40)
@given(markets("reserve", students=(4, 12), ties=False))
def test_each_step_after_alpha_fair_hurts_nobody_and_p1_keeps_the_group_counts(p):
    def group_counts(matching):
        return Counter((c, p.group[s]) for s, c in matching.items())

    first, staged, p1, p2 = (p.match("alpha-fair" + suffix)["matching"] for suffix in ("", "-ms", "-p1", "-p2"))
    assert not worse_off(p, staged, than=first)
    assert not worse_off(p, p1, than=staged)
    assert not worse_off(p, p2, than=staged)
    assert group_counts(p1) == group_counts(staged)


@examples(20)
@given(markets("reserve", students=(4, 12), **PAPER_LIKE))
def test_alpha_fair_places_everyone(p):
    assert None not in p.match("alpha-fair")["matching"].values()
