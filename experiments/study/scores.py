"""The scores `final` and `area`: shares of 51 error targets, as in the COCO benchmarks."""

from collections.abc import Sequence

import numpy as np

TARGETS = 10.0 ** np.linspace(2, -8, 51)


def budgets(n_var: int, evals: int) -> np.ndarray:
    """The 60 budgets over which `area` averages, from 10 × D to the whole budget."""
    return np.geomspace(min(10 * n_var, evals), evals, 60).round()


def share_reached(hits: Sequence[int], within: np.ndarray) -> np.ndarray:
    """The share of the targets reached within each budget.

    `hits` holds the evaluation that first reached each target, for those that were reached.
    """
    return np.searchsorted(hits, within, side="right") / len(TARGETS)
