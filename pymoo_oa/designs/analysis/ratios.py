"""Taguchi's signal-to-noise ratios, for choosing a setting whose response is steady."""

import numpy as np
import pandas as pd

from pymoo_oa.designs.analysis.runs import Runs


def signal_to_noise(runs: Runs) -> pd.DataFrame:
    """Return the three ratios in dB for each setting of the factors, over all blocks."""
    n_factors = len(runs.factors)
    settings, group = np.unique(runs.settings[:, :n_factors], axis=0, return_inverse=True)
    group = group.ravel()[runs.setting_of]
    counts = np.bincount(group)

    def means(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values) / counts

    with np.errstate(all="ignore"):
        mean = means(runs.y)
        squares = means((runs.y - mean[group]) ** 2)
        variance = np.where(squares > (1e-15 * mean) ** 2, squares, np.nan) * counts / (counts - 1)
        ratios = {
            "larger": 1 / means(np.where(runs.y > 0, runs.y, np.nan) ** -2.0),
            "smaller": 1 / means(runs.y**2),
            "nominal": mean**2 / variance,
        }
        decibels = 10 * np.log10(pd.DataFrame(ratios))
    levels = list(runs.levels.values())[:n_factors]
    index = pd.MultiIndex(levels, settings.T, names=runs.names[:n_factors])
    return decibels.where(np.isfinite(decibels)).set_axis(index)
