"""The general form of the mechanisms, for policies that the rules language cannot state.

Read `gale_shapley`, then `counterexamples`.
"""

from quotamatch.research.counterexamples import Counterexample, concavity_counterexample, heredity_counterexample
from quotamatch.research.gale_shapley import Contract, generalized_gale_shapley

__all__ = [
    "Contract",
    "Counterexample",
    "concavity_counterexample",
    "generalized_gale_shapley",
    "heredity_counterexample",
]
