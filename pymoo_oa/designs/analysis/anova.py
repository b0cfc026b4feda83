"""The analysis of variance of a fit, with Lenth's method where it has no residual."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.terms import term_name


class Anova:
    """`noise` is the standard deviation of one response, known to `df` degrees of freedom."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        # A term's independent contrasts, each as noisy as one response. Their squares add up to
        # its Type III sum of squares.
        self.contrasts = {}
        for term in filter(fit.is_determined, fit.terms[1:]):
            block = fit.blocks[term]
            root = np.linalg.cholesky(fit.covariance[block, block])
            sizes = abs(np.linalg.solve(root, fit.coefficients[block]))
            self.contrasts[term] = np.where(sizes > fit.negligible, sizes * fit.scale, 0)
        self.method = "residual" if fit.residual_df else "Lenth"
        if fit.residual_df:
            self.df: float = fit.residual_df
            self.noise = fit.scale * np.sqrt(fit.residual_sum_sq / fit.residual_df)
        else:
            sizes = np.concatenate([[], *self.contrasts.values()])
            self.df, self.noise = len(sizes) / 3, _pseudo_standard_error(sizes)

    def table(self) -> pd.DataFrame:
        fit, terms = self._fit, self._fit.terms[1:]
        sizes = np.array([np.hypot.reduce(self.contrasts.get(term, [np.nan])) for term in terms])
        df = np.array([fit.coding.df(term) for term in terms])
        names = [term_name(term, fit.runs.names) for term in terms]
        with np.errstate(all="ignore"):  # without noise F is infinite, or 0 / 0
            ratio = (sizes / self.noise) ** 2 / df
            rows = list(zip(sizes**2, df, ratio, fdtrc(df, self.df, ratio), strict=True))
            if fit.residual_df:
                names.append("Residual")
                rows.append((self.noise**2 * self.df, fit.residual_df, np.nan, np.nan))
        table = pd.DataFrame(rows, names, ["sum_sq", "df", "F", "p"])
        table.attrs["method"] = self.method
        return table


def _pseudo_standard_error(sizes: np.ndarray) -> float:
    """Lenth's (1989): from the median contrast, once the clearly real ones are set aside."""
    if len(sizes) < 2:
        return np.nan
    first = 1.5 * np.median(sizes)
    return 1.5 * float(np.median(sizes[sizes < 2.5 * first])) if first else 0.0
