"""Peers that see the outputs behind a fit or a worst case, and not just its one number."""

import numpy as np
from scipy import optimize

from pymoo_oa.experiments.study.counting import CountedProblem
from pymoo_oa.experiments.study.peers.plain import FAILED, PlainProblem
from pymoo_oa.experiments.study.peers.scalar import SLSQP_OPTIONS, scipy_constraints


def dfo_ls(problem: CountedProblem, seed: int) -> None:
    """Run DFO-LS, which keeps a linear model of each residual within a trust region."""
    import dfols

    if plain := _from_a_working_start(problem, seed):
        dfols.solve(
            lambda shares: plain.terms(plain.point(shares)),
            plain.start,
            bounds=(np.zeros_like(plain.start), np.ones_like(plain.start)),
            rhobeg=0.1,  # its default where it scales the box itself
            maxfun=problem.tally.budget + 1,
            do_logging=False,
        )


def least_squares(problem: CountedProblem, seed: int) -> None:
    """Run SciPy's `least_squares`, with slopes from forward differences."""
    if plain := _from_a_working_start(problem, seed):
        optimize.least_squares(
            lambda shares: plain.terms(plain.point(shares)),
            plain.start,
            bounds=(0, 1),
            **dict.fromkeys(["ftol", "xtol", "gtol"], 1e-12),  # to reach the smallest target
        )


def epigraph(problem: CountedProblem, seed: int) -> None:
    """Run SLSQP on the smooth form of a worst case: lower a ceiling that no case may exceed."""
    if plain := _from_a_working_start(problem, seed):
        worst = plain.terms(plain.point(plain.start)).max()
        size = abs(worst) or 1.0
        limits = scipy_constraints(problem, plain, lambda z: plain.point(z[:-1]))

        def headroom(z: np.ndarray) -> np.ndarray:
            return z[-1] - plain.terms(plain.point(z[:-1])) / size

        optimize.minimize(
            lambda z: z[-1],
            np.append(plain.start, worst / size),
            method="SLSQP",
            bounds=[(0, 1)] * len(plain.start) + [(None, None)],
            constraints=[{"type": "ineq", "fun": headroom}, *limits],
            options=SLSQP_OPTIONS,
        )


def _from_a_working_start(problem: CountedProblem, seed: int) -> PlainProblem | None:
    """Return None if the start fails, since a local search can learn nothing from there."""
    plain = PlainProblem(problem, seed)
    return None if plain.value(plain.point(plain.start)) == FAILED else plain
