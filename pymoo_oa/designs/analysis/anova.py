"""The analysis of variance of a fit, with Lenth's method where it has no residual."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from pymoo_oa.designs.analysis.fit import Fit
from pymoo_oa.designs.terms import Term, term_name

SIGNIFICANT = 0.05
COLUMNS = ["sum_sq", "df", "F", "p"]


class Anova:
    """The test of each term of a fit against the noise.

    `noise` is the standard deviation of one response, known to `df` degrees of freedom.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        # A term's independent contrasts, each as noisy as one response. Their squares add up to
        # its Type III sum of squares.
        self.contrasts = {}
        for term in filter(fit.is_determined, fit.terms[1:]):
            own = fit.slices[term]
            root = np.linalg.cholesky(fit.covariance[own, own])
            sizes = abs(np.linalg.solve(root, fit.coefficients[own]))
            self.contrasts[term] = np.where(sizes > fit.negligible, sizes * fit.scale, 0)
        self.effects = [term for term in self.contrasts if term[0] not in fit.runs.blocks]
        self.method = "residual" if fit.residual_df else "Lenth"
        if fit.residual_df:
            self.df: float = fit.residual_df
            self.noise = fit.scale * np.sqrt(fit.residual_sum_sq / fit.residual_df)
        else:
            sizes = np.concatenate([[], *map(self.contrasts.__getitem__, self.effects)])
            self.df, self.noise = len(sizes) / 3, _pseudo_standard_error(sizes)

    def f_ratio(self, term: Term) -> float:
        with np.errstate(all="ignore"):  # without noise F is infinite, or 0 / 0
            return np.mean((self.contrasts.get(term, np.full(1, np.nan)) / self.noise) ** 2)

    def p_value(self, term: Term) -> float:
        return fdtrc(self.fit.coding.df(term), self.df, self.f_ratio(term))

    def table(self) -> pd.DataFrame:
        fit, names, rows = self.fit, [], []
        with np.errstate(over="ignore"):
            for term in fit.terms[1:]:
                sum_sq = np.hypot.reduce(self.contrasts.get(term, [np.nan])) ** 2
                names.append(term_name(term, fit.runs.names))
                rows.append((sum_sq, fit.coding.df(term), self.f_ratio(term), self.p_value(term)))
            if fit.residual_df:
                names.append("Residual")
                rows.append((self.noise**2 * self.df, fit.residual_df, np.nan, np.nan))
        table = pd.DataFrame(rows, names, COLUMNS)
        table.attrs["method"] = self.method
        return table

    def lack_of_fit(self) -> pd.DataFrame:
        """Split the residual into what repeats show to be noise, and the rest, and test the rest.

        The table is empty if no setting was repeated, or if the model fits each setting's mean.
        """
        fit = self.fit
        repeats_df = len(fit.runs.y) - len(fit.runs.settings)
        df = np.array([fit.residual_df - repeats_df, repeats_df])
        sums = np.array([max(fit.residual_sum_sq - fit.repeats_sum_sq, 0), fit.repeats_sum_sq])
        with np.errstate(all="ignore"):
            ratio = np.divide(*sums / df)
            columns = sums * fit.scale**2, df, [ratio, np.nan], [fdtrc(*df, ratio), np.nan]
        table = pd.DataFrame(
            dict(zip(COLUMNS, columns, strict=True)), ["Lack of fit", "Pure error"]
        )
        return table if df.all() else table[:0]


def _pseudo_standard_error(sizes: np.ndarray) -> float:
    """Estimate the noise from the median contrast, without the clearly real ones (Lenth 1989)."""
    if len(sizes) < 2:
        return np.nan
    first = 1.5 * np.median(sizes)
    return 1.5 * float(np.median(sizes[sizes < 2.5 * first])) if first else 0.0
