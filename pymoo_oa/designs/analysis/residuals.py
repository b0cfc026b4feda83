"""What a fit leaves unexplained in each response, and the response that is far off."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from pymoo_oa.designs.analysis.fit import ROUNDING, Fit

FALSE_ALARMS = 0.01  # the chance that one model calls any response of a sound experiment far off
ENOUGH_DF = 8  # of a residual, to expose a wild response without the help of a simpler model


def residuals_table(fit: Fit, of_main_effects: Fit, shown: Fit) -> pd.DataFrame:
    """Return a row for each response, with its residual in the fit `shown`."""
    runs, residuals = fit.runs, shown.scale * shown.residuals
    columns = {
        "response": runs.y,
        "fitted": runs.y - residuals,
        "residual": residuals,
        "far_off": np.arange(len(runs.y)) == _far_off(fit, of_main_effects),
    }
    index = pd.MultiIndex.from_arrays([runs.trial, runs.repeat], names=["trial", "repeat"])
    return pd.DataFrame(columns, index)


def _far_off(fit: Fit, of_main_effects: Fit) -> int:
    """Return the place of the response that the others can't explain, or −1 if there is none.

    A model with little or no residual bends to a wild response, so simpler ones are asked too.
    They also decide between two repeats, which lie equally far from their own mean.
    """
    models = [fit, of_main_effects, Fit(fit.runs, [])]
    p_values = np.array([_p_values(each) for each in models])
    suspect = np.nansum(np.log(np.maximum(p_values, 1e-300)), axis=0).argmin()
    can_judge = fit.residual_df >= ENOUGH_DF and np.isfinite(p_values[0, suspect])
    evidence = p_values[: 1 if can_judge else None, suspect]
    return int(suspect) if (len(fit.runs.y) * evidence < FALSE_ALARMS).any() else -1


def _p_values(fit: Fit) -> np.ndarray:
    """Test each response against the fit to all the others (its studentised deleted residual)."""
    runs, df = fit.runs, fit.residual_df - 1
    freedom = 1 - ((fit.span**2).sum(axis=1) / runs.counts)[runs.setting_of]  # 1 − leverage
    if df < 2 or not fit.residual_sum_sq:
        return np.full(len(freedom), np.nan)
    own = fit.residuals**2 / np.where(freedom > ROUNDING, freedom, np.nan)
    step = np.diff(np.unique(runs.y)).min() / fit.scale  # responses are no more exact than this
    variance = np.maximum((fit.residual_sum_sq - own) / df, step**2 / 12)
    return 2 * stdtr(df, -np.sqrt(own / variance))
