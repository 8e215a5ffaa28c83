"""Every number and claim in a reason's text is checked against the tables and the published cutoffs."""

import os
from contextlib import suppress
from dataclasses import replace
from random import Random

import quotamatch
from tests.couples import any_matching, coupled
from tests.explanations.claims import SENTENCES, Case, false_sentences, filled
from tests.explanations.test_explainer import stages_of
from tests.literal import properties
from tests.literal.problem import holders
from tests.markets import HARD_RULES, HOME, RESERVED_SEATS, combined, sample

# The last few give the rarest sentences.
SEEDS = [*range(round(400 * float(os.environ.get("QUOTAMATCH_EXAMPLES") or 1))), 634, 1210, 1441, 1668, 2176, 2694]
KINDS = (
    RESERVED_SEATS,
    RESERVED_SEATS,
    HARD_RULES,
    HARD_RULES,
    ("soft-bounds", "soft-bounds", "reserve", "endowments"),
)


def scored(market):
    """With scores that are no positions, and none of which is 0."""
    lists = market.priorities
    return market if lists is None else replace(market, priorities=replace(lists, score=900.0 - 7 * lists.rank))


def drawn(seed):
    """A market, those whose lists are filled, and a matching of it or the options of a mechanism."""
    rng, silent = Random(seed), set()
    if seed % 7 == 0:
        p = coupled(seed)
        return p, silent, {"matching": any_matching(rng, p)}
    p = combined(seed) if seed % 7 == 1 else sample(seed, KINDS[seed % 7 - 2], students=(3, 7))
    if rng.random() < 0.2 and not (p.soft or p.reserve or p.weights):
        p = replace(p, preferences=p.preferences | {rng.choice(p.students): []})
        silent = {s for s in p.students if not p.preferences[s] and s not in p.endowment}
    if rng.random() < 0.3:
        anywhere = [*p.colleges, None] * (not silent and not p.reserved and rng.random() < 0.3)
        return p, silent, {"matching": {s: rng.choice(anywhere or properties.options(p, s)) for s in p.students}}
    names = [name for name, home in HOME.items() if p.family in home and name != "ms-gda"]
    name = rng.choice(["reserves"] if p.reserved else [*names, "cutoff", "cutoff", "nested-gda", "ms-gda"])
    options = {"tie_break": "none"} if name == "cutoff" and rng.random() < 0.3 else {}
    return p, silent, {"mechanism": name, "stage_size": rng.randint(1, 3) if name == "ms-gda" else "exact", **options}


def cases(seed):
    p, silent, given = drawn(seed)
    market = scored(p.market(fill_empty_lists=bool(silent), tie_break=given.pop("tie_break", "order")))
    with suppress(quotamatch.MechanismError, quotamatch.InfeasibleError):
        if "matching" in given:
            result, sizes = quotamatch.audit(market, given["matching"], time_limit=0), []
        else:
            result = quotamatch.match(market, **given)
            sizes = [each.size for each in result.stages]
        explained = quotamatch.explain(market, result).to_dict()
        published = result.to_dict() | {"colleges": result.to_polars("colleges").to_dicts()}
        published |= {"seats": explained["seats"], "mechanism": explained["mechanism"]}
        score = {c: {s: 907 - 7 * rank for s, rank in p.priority[c].items()} for c in p.colleges}
        p = filled(p, silent) if silent else p
        for choice in explained["choices"]:
            yield Case(p, result.matching, choice, published, stages_of(p, sizes), score, silent)


def test_every_sentence_is_true_and_each_kind_comes():
    seen = set()
    for seed in SEEDS:
        for case in cases(seed):
            assert list(false_sentences(case, seen)) == [], (seed, case.text, case.s, case.c, case.matching, case.p)
    assert [each.pattern for each in SENTENCES if each not in seen] == []


def test_a_false_figure_and_an_unknown_sentence_are_noticed():
    case = next(each for seed in SEEDS for each in cases(seed) if "and she is at" in each.text)
    for text in (case.text.replace("she is at ", "she is at 1"), f"{case.text} She is unlucky."):
        assert list(false_sentences(replace(case, choice=case.choice | {"text": text}), set()))


def test_the_cutoff_for_her_groups_tells_each_student_whether_she_is_in():
    kinds = 0
    for seed in SEEDS[::2]:
        p = sample(seed, ["reserved-seats"], students=(5, 12), ties=False)
        result = quotamatch.match(p.market())
        published, refused = result.to_dict(), 0
        wanted = [(s, c) for s in p.students for c in p.choices[s] if not p.prefers(s, result.matching[s], c)]
        for s, c in wanted:
            case = Case(p, result.matching, {"student": s, "college": c}, published, {}, {}, set())
            is_in = s in holders(result.matching, c)
            assert is_in == (p.priority[c][s] <= (case.her_cutoff or 0)), (seed, s, c)
            own = (x for x in published["reserve_use"] if x["college"] == c and case.qualifies(x["seat"]))
            assert is_in or all(p.priority[c][s] > (x["cutoff"] or 0) for x in own), (seed, s, c)
            refused += not is_in
        assert refused == sum(row.turned_away for row in result.member_cutoffs)
        assert result.placed == sum(row.placed for row in result.member_cutoffs)
        kinds += any(" and " in row.member_of for row in result.member_cutoffs)
    assert kinds > 20
