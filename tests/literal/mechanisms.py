"""Every literal mechanism, under the name that quotamatch gives it."""

from collections import Counter

from tests.literal import alcalde, cutoffs, hamada, kimura, kojima, shares, sonmez, textbook, yahiro


def acda(p):
    if p.artificial_cap:
        caps = p.artificial_cap
    elif p.endowment:
        caps = Counter(p.endowment.values())
    else:
        caps = yahiro.safe_caps(p) if p.ratio else kimura.raised_caps(p)
    return p.matching(textbook.deferred_acceptance(p, p.students, caps))


def esda(p):
    return kojima.esda(yahiro.as_quotas(p) if p.ratio else p)


LITERAL = {
    "da": textbook.da,
    "da-colleges": textbook.da_colleges,
    "boston": textbook.boston,
    "ttc": textbook.ttc,
    "sd": kimura.sd,
    "ada": kimura.ada,
    "gda": kimura.gda,
    "ms-gda": kimura.ms_gda,
    "acda": acda,
    "nested-gda": shares.nested_gda,
    "cutoff": cutoffs.cutoff,
    "repair": cutoffs.cutoff,
    "fda": kojima.fda,
    "esda": esda,
    "rsda-rq": kojima.rsda_rq,
    "msda": hamada.msda,
    "reserves": sonmez.reserves,
    "soft-bounds": kojima.soft_bounds,
    "qrda": yahiro.qrda,
    "ttcr": hamada.ttcr,
    "ttcr-ss": hamada.ttcr_ss,
    "plda-mq": hamada.plda_mq,
    "alpha-fair": alcalde.alpha_fair,
    "alpha-fair-ms": alcalde.alpha_fair_ms,
    "alpha-fair-p1": alcalde.alpha_fair_p1,
    "alpha-fair-p2": alcalde.alpha_fair_p2,
}
