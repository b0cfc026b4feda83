"""Whether a contrast is more than noise."""

import numpy as np

from pymoo_oa.interactions.contrasts import Judge, contrast
from pymoo_oa.interactions.lab import deviation_of, mean_of

# The repeats after which a test is looked at, and the t below which it is then given up.
LOOKS = {6: 1.0, 12: 1.3, 24: 1.6, 48: 2.0, 96: np.inf}


def welch(repeats: np.ndarray, judge: Judge) -> tuple[np.ndarray, np.ndarray]:
    """t and its two-sided p for the contrast of `repeats`, (repeats, 4 corners, outputs).

    Each corner has its own variance, as noise may grow with the value. A contrast counts only by
    what exceeds rounding error. With too many failures both results are NaN.
    """
    from scipy.special import stdtr

    count = (~np.isnan(repeats)).sum(axis=0)
    means = mean_of(repeats)
    excess = np.maximum(abs(contrast(means)) - judge.threshold(abs(means).max(axis=0)), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = deviation_of(repeats) / np.sqrt(count)
        error = np.hypot.reduce(errors, axis=0)
        t = np.where(excess == 0, 0, excess / error)
        freedom = 1 / ((errors / error) ** 4 / (count - 1)).sum(axis=0)  # Satterthwaite
    t[count.min(axis=0) < 4] = np.nan
    return t, 2 * stdtr(np.where(error > 0, freedom, 1), -t)


def discoveries(p: np.ndarray, rate: float) -> np.ndarray:
    """Benjamini and Hochberg's choice, in which the expected share of false ones is `rate`."""
    from scipy.stats import false_discovery_control

    return false_discovery_control(p) <= rate
