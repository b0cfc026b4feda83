"""How well the data of a fit determine a job's variables."""

from dataclasses import replace

import numpy as np

from pymoo_oa.core.points import padded
from pymoo_oa.core.space import Space
from pymoo_oa.jobs.record.outcomes import Run
from pymoo_oa.jobs.spec.description import Description
from pymoo_oa.jobs.spec.jobproblem import JobProblem
from pymoo_oa.numerics.uncertainty import Uncertainty, uncertainty_of

NUDGE = 1e-6  # in the algorithm's numbers, to find how fast a variable's value changes with them


def fit_uncertainty(description: Description, best: Run, runs: list[Run]) -> Uncertainty | None:
    """Return the best design's standard errors in the user's units, if the job is a fit."""
    runs, variables = [best, *runs], description.variables
    X = description.rows([run.design for run in runs])
    residuals = _residuals(description, runs, X)
    if residuals.shape[1] < 2 or not np.isfinite(residuals[0]).all():
        return None
    lower, upper = np.array([each.ends for each in variables], dtype=float).T
    is_real = np.array([not (each.choices or each.integer) for each in variables])
    found = uncertainty_of(X, residuals, 0, lower, upper, is_real, [v.name for v in variables])
    values, errors = found.values.copy(), found.errors.copy()
    for k in np.flatnonzero(is_real):
        below, above = variables[k].amounts(X[0, k] + np.array([-NUDGE, NUDGE]))
        values[k] = best.design[variables[k].name]
        errors[k] *= (above - below) / (2 * NUDGE) or 1
    return replace(found, values=values, errors=errors)


def _residuals(description: Description, runs: list[Run], X: np.ndarray) -> np.ndarray:
    """Return a row for each run, of the terms whose squares the goal sums; else an empty one."""
    if description.source.get("problem") == "LeastSquares":
        return padded([np.array([run.outcome.raw.get("Y", [])]) for run in runs])
    problem = JobProblem(description)
    if not problem._formula or problem._combines != "squares":
        return X[:, :0]
    Y = padded([np.array([problem.values(run)["Y"]]) for run in runs])
    return problem._terms(Space(problem).typed(X), Y)
