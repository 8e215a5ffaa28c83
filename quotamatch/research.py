"""The general form of the mechanisms, for policies that the rules language cannot state."""

from quotamatch.mechanisms.checker import Counterexample, concavity_counterexample, heredity_counterexample
from quotamatch.mechanisms.general import Contract, generalized_gale_shapley

__all__ = [
    "Contract",
    "Counterexample",
    "concavity_counterexample",
    "generalized_gale_shapley",
    "heredity_counterexample",
]
