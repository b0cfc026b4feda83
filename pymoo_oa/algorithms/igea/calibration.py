"""The standard errors that IGEA's result gives for a fit to data."""

import warnings

import numpy as np

from pymoo_oa.core.goal import Goal
from pymoo_oa.core.points import Points
from pymoo_oa.core.space import Space
from pymoo_oa.numerics.uncertainty import Uncertainty, uncertainty_of

MOST_PARAMETERS = 200  # derived: the time grows as their cube, and is then a few seconds


def judged_fit(goal: Goal | None, runs: Points, best: Points, space: Space) -> Uncertainty | None:
    """Return how well the data determine `best`, and warn of a parameter that they leave open.

    It is None unless the goal is a sum of squares, and the runs came with their residuals.
    """
    if goal is None or goal.combines != "squares" or space.n_var > MOST_PARAMETERS:
        return None
    runs = Points.join([best, runs])
    if not np.isfinite(goal.measured(runs)[0]).any():
        return None
    runs = runs.take(np.flatnonzero(np.isfinite(goal.measured(runs)).any(axis=1)))
    residuals = goal.terms(runs.X, goal.measured(runs))
    fit = uncertainty_of(runs.X, residuals, 0, space.lower, space.upper, ~space.whole, space.keys)
    if fit.undetermined:
        names = space.names(np.array([name in fit.undetermined for name in fit.names]))
        warnings.warn(
            f"the data do not determine variable {names}: other values fit about as well; "
            "see result.fit",
            stacklevel=3,
        )
    return fit
