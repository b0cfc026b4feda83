"""The statistical tests of whether a contrast is more than noise."""

import numpy as np

from pymoo_oa.interactions.probes.contrasts import ErrorModel, contrast
from pymoo_oa.numerics.repeats import deviation_of, mean_of

# The repeats after which a test is looked at, and the t below which it is then given up.
LOOKS = {6: 1.0, 12: 1.3, 24: 1.6, 48: 2.0, 96: np.inf}
UNSEEN_ROUNDING = 1e-7  # of the largest value
SKEWNESS = 2.0  # to allow for; that of exponential noise


def t_value(corners: np.ndarray, error: np.ndarray, errors: ErrorModel) -> np.ndarray:
    """Return by how many standard errors a contrast exceeds the rounding error."""
    excess = np.maximum(abs(contrast(corners)) - errors.threshold(abs(corners).max(axis=-2)), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(excess == 0, 0, excess / error)


def two_sided(t: np.ndarray, freedom: np.ndarray | int) -> np.ndarray:
    """Return the two-sided p-value of Student's t."""
    from scipy.special import stdtr

    return 2 * stdtr(freedom, -t)


def welch(repeats: np.ndarray, errors: ErrorModel) -> tuple[np.ndarray, np.ndarray]:
    """Test a contrast by Welch's method, and return its t and p for each output.

    `repeats` has the shape (repeats, 4 corners, outputs). Each corner has its own variance, as
    noise may grow with the value. With too many failures both results are NaN.
    """
    count = (~np.isnan(repeats)).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        std_errors = deviation_of(repeats) / np.sqrt(count)
        error = np.hypot.reduce(std_errors, axis=0)
        shares = np.where(error > 0, std_errors / error, 0.5)
        # Where values repeat, rounding is not averaged away, and could pass for a sure contrast.
        repeat = (np.diff(np.sort(repeats, axis=0), axis=0) == 0).any(axis=(0, 1))
        error = np.maximum(error, repeat * UNSEEN_ROUNDING * errors.largest)
        freedom = 1 / (shares**4 / (count - 1)).sum(axis=0)  # Satterthwaite
        t = np.where(count.min(axis=0) < 4, np.nan, t_value(mean_of(repeats), error, errors))
        # Skewed noise cancels between equally noisy corners. Where one dominates it inflates t, by
        # about skewness × t² / 3 (Johnson's correction), which this takes off again.
        bend = 2 / 3 * SKEWNESS * abs(contrast(shares**3 / np.sqrt(count))) + 1e-9
    return t, two_sided(np.log1p(bend * t) / bend, freedom)


def discoveries(p: np.ndarray, rate: float) -> np.ndarray:
    """Return which p-values count as findings, by Benjamini and Hochberg's rule.

    The expected share of false ones among them is at most `rate`.
    """
    from scipy.stats import false_discovery_control

    return false_discovery_control(p) <= rate
