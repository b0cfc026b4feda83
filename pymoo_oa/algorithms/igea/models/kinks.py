"""Smooth stand-ins for a formula with kinks, such as a largest value or a sum of sizes.

A solver for smooth functions stalls at a kink. So the formula is replaced by the largest of its
tangents, called cuts, and a cut is added wherever the solution shows that one is missing (Kelley,
1960). A cut is linear in the modelled outputs, and so keeps their curvature.
"""

import numpy as np

from .formula import Formula, FormulaModel

N_LINES, N_SAMPLES = 4, 33  # tuned: along which a formula is searched for kinks, and on each
SHARPNESS = 0.5  # derived: at a kink a fourth difference is at least as large as the second
CUT_STEP = 1e-5  # tuned: of a finite difference, as a share of a modelled value's spread
CLOSE_ENOUGH = 1e-4  # tuned: in sizes for each radius of the step; a smaller gap needs no cut


def kinked_columns(model: FormulaModel) -> np.ndarray:
    """Return which of the objective and the constraints have a kink near the centre."""
    known, Z = model.outputs.known, model.Z
    ends = np.linspace(0, min(len(Z) - 1, 2 * Z.shape[1]), N_LINES + 1).astype(int)[1:]
    shares = np.linspace(-1, 1.1, N_SAMPLES)[:, None, None]
    lines = (known[0] + shares * (known[ends] - known[0])).reshape(-1, known.shape[1])
    U = model.places(Z[:1]).repeat(len(lines), axis=0)
    values = model.smooth(U, model.outputs.raw(lines)).reshape(N_SAMPLES, N_LINES, -1)
    second, fourth = (np.abs(np.diff(values, order, axis=0)).max(axis=0) for order in (2, 4))
    rounding = 1e-6 * np.ptp(values, axis=0) + 1e-13 * np.abs(values).max(axis=0)
    is_kinked = ((fourth > SHARPNESS * second) & (second > rounding)).any(axis=0)
    if model.goal.combines:
        is_kinked[0] = model.goal.combines == "max"
    return is_kinked


class Pieces:
    """The smooth functions that stand in for a model's objective and constraints.

    `owners` says which of those each piece belongs to, in rising order. A smooth one is its own
    only piece. One that `is_kinked` is the largest of its cuts.
    """

    def __init__(self, model: FormulaModel, is_kinked: np.ndarray, start: np.ndarray) -> None:
        self._model, self._is_kinked, self._start = model, is_kinked, start
        known = model.outputs.known[: 2 * len(start) + 1]
        self._steps = CUT_STEP * np.ptp(known, axis=0) + 1e-11 * np.abs(known[0]) + 1e-300
        self._inputs_at_start = self._inputs(start)[0]
        self._values_at_start = model.predict(start[None])[0]
        # Each row holds a constant, then factors for the modelled values and for z.
        self._cuts = np.empty((0, len(self._inputs_at_start)))
        self._of_cuts = np.empty(0, int)
        self._cut(start, is_kinked)
        if not model.goal.combines:  # one cut at a time would take many rounds to find the others
            for z in model.Z[1 : len(start) + 2]:
                self._cut(z, is_kinked)

    @property
    def owners(self) -> np.ndarray:
        return np.sort(self._unsorted_owners)

    def at(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the pieces' values at one point, and a row of slopes for each."""
        values, slopes = (self._cuts @ each for each in self._inputs(z))
        if not self._is_kinked.all():
            own_values, own_slopes = (each[~self._is_kinked] for each in self._model.at(z))
            values, slopes = np.append(values, own_values), np.vstack([slopes, own_slopes])
        order = self._unsorted_owners.argsort(kind="stable")
        return values[order], slopes[order]

    def extend(self, z: np.ndarray, sizes: np.ndarray) -> bool:
        """Add cuts where the pieces fall short of the formula at `z`, and say if any did."""
        values, highest = self._model.predict(z[None])[0], np.full(len(sizes), -np.inf)
        np.maximum.at(highest, self._of_cuts, self._cuts @ self._inputs(z)[0])
        is_short = values - highest > CLOSE_ENOUGH * sizes * np.linalg.norm(z - self._start)
        is_short[1:] = (values > np.maximum(highest, 0))[1:]  # a limit matters only if it is broken
        if (wanted := is_short & self._is_kinked).any():
            self._cut(z, wanted)
        return bool(wanted.any())

    @property
    def _unsorted_owners(self) -> np.ndarray:
        return np.append(self._of_cuts, np.flatnonzero(~self._is_kinked))

    def _inputs(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what a cut is linear in, and a row of slopes for each of those."""
        modelled, slopes = self._model.outputs.surrogate.at(z)
        return np.concatenate([[1], modelled, z]), np.vstack([0 * z, slopes, np.eye(len(z))])

    def _cut(self, z: np.ndarray, columns: np.ndarray) -> None:
        model, owners = self._model, np.flatnonzero(columns)
        if columns[0] and model.goal.combines == "max":  # each of the largest terms gives a cut
            values, cuts = self._tangents(model.terms, z)
            cuts = cuts[model.leading(values)]
            self._keep(cuts, np.zeros(len(cuts), int))
            owners = owners[1:]
        if len(owners):
            self._keep(self._tangents(model.values, z)[1][owners], owners)

    def _tangents(self, formula: Formula, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs, steps = self._inputs(z)[0], self._steps
        modelled = inputs[1 : 1 + len(steps)]
        values, along, direct = self._model.linearised(formula, z, modelled, np.diag(steps))
        factors = np.hstack([along / steps, direct])
        return values, np.column_stack([values - factors @ inputs[1:], factors])

    def _keep(self, cuts: np.ndarray, owners: np.ndarray) -> None:
        # A tangent to a formula that is not convex may lie above it, and would then bar the start.
        cuts[:, 0] -= np.maximum(cuts @ self._inputs_at_start - self._values_at_start[owners], 0)
        is_new = np.isfinite(cuts).all(axis=1)
        if len(self._cuts):
            probe = np.abs(self._inputs_at_start) * np.sin(np.arange(cuts.shape[1])) + 1e-3
            marks, old = cuts @ probe, self._cuts @ probe
            is_same = np.isclose(marks[:, None], old, 1e-8, 0) & (owners[:, None] == self._of_cuts)
            is_new &= ~is_same.any(axis=1)
        self._cuts = np.vstack([self._cuts, cuts[is_new]])
        self._of_cuts = np.append(self._of_cuts, owners[is_new])
