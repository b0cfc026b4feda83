"""What the digits of values show: how finely they were printed, and which are only markers."""

import numpy as np

MOST_DIGITS = 10  # derived: with more, a multiple can't be told from the rounding of a double
MARKER_SIZE = 1e15  # tuned: a round value of this size, such as 1e20, is taken for "no result"
LEAST_VALUES = 4  # tuned: fewer different values may all be round by design


def last_digits(Y: np.ndarray) -> np.ndarray:
    """Return each column's largest power of ten of which all its values are multiples, or 0."""
    with np.errstate(all="ignore"):
        units = 10 ** (np.floor(np.log10(np.abs(Y).max(axis=0))) - np.arange(MOST_DIGITS)[:, None])
        counts = Y[:, None] / units
        divides = (np.abs(counts - np.rint(counts)) < 1e-4).all(axis=0)
    varies = np.count_nonzero(np.diff(np.sort(Y, axis=0), axis=0), axis=0) >= LEAST_VALUES - 1
    return np.where(divides & varies, units, 0).max(axis=0)


def are_round(values: np.ndarray, least: float) -> np.ndarray:
    """Return which values have at most three significant digits, and at least that size."""
    is_round = np.isfinite(values) & (np.abs(values) >= least)
    digits = values[is_round] / 10 ** np.floor(np.log10(np.abs(values[is_round])) - 2)
    is_round[is_round] = np.abs(digits - np.rint(digits)) < 1e-9
    return is_round
