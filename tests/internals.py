"""The package's own forms of a market and a matching, for tests of the layers below the commands."""

import numpy as np

from quotamatch.evaluation.matching import EvaluatedMatching
from quotamatch.problem import Problem


def evaluated(market, colleges, kind=EvaluatedMatching):
    """From each student's row of the colleges, or -1."""
    problem = Problem(market)
    return kind(problem, problem.at(np.array(colleges)))
