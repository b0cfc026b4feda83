"""Tanaka's fuzzy linear regression (Tanaka, Uejima and Asai 1982).

Each coefficient is a triangular fuzzy number: a centre and a spread. The fit minimises the total
spread of its predictions, while each observation has a membership of at least h in its own.
"""

import numpy as np
from scipy.optimize import linprog


def fuzzy_regression(x: np.ndarray, y: np.ndarray, h: float) -> tuple[np.ndarray, float]:
    """Fit a band that holds all observations, and return its coefficients and widest spread.

    The coefficients are those of the band's centre, with the constant first.
    """
    terms = np.column_stack([np.ones(len(y)), x])
    x_unit, y_unit = abs(terms).max(axis=0), np.ptp(y) or 1.0
    terms, y, first = terms / x_unit, (y - y[0]) / y_unit, y[0]
    n_terms, reach = terms.shape[1], (1 - h) * abs(terms)
    result = linprog(
        c=np.r_[np.zeros(n_terms), abs(terms).mean(axis=0)],
        A_ub=np.block([[terms, -reach], [-terms, -reach]]),
        b_ub=np.r_[y, -y],
        bounds=[(None, None)] * n_terms + [(0, None)] * n_terms,
    )
    if not result.success:
        raise ArithmeticError(f"the linear programme failed: {result.message}")
    centres = result.x[:n_terms] * y_unit / x_unit
    centres[0] += first
    widest = (abs(terms) @ result.x[n_terms:]).max()
    return centres, float(widest * y_unit) if widest > 1e-9 else 0.0


def redundant_column(x: np.ndarray) -> int | None:
    """Find the first column that is constant, or that follows from those before it."""
    centred = (x - x.mean(axis=0)) / np.maximum(abs(x).max(axis=0), 1e-300)
    is_redundant = abs(np.diag(np.linalg.qr(centred, mode="r"))) < 1e-9
    return int(is_redundant.argmax()) if is_redundant.any() else None
