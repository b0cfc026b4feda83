"""Peers for one objective from SciPy, minionpy and NOMAD."""

import signal
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from pymoo_oa.experiments.study.counting import CountedProblem
from pymoo_oa.experiments.study.peers.plain import FAILED, PlainProblem

SLSQP_OPTIONS = {"ftol": 1e-12, "maxiter": 1000}  # so that it can reach the smallest error target


def scipy_de(problem: CountedProblem, seed: int) -> None:
    """Run SciPy's differential evolution with its defaults, which end in a local search."""
    plain = PlainProblem(problem, seed)
    constraints = optimize.NonlinearConstraint(plain.constraints, -np.inf, 0)
    optimize.differential_evolution(
        plain.value,
        plain.bounds,
        constraints=constraints if problem.has_constraints() else (),
        integrality=plain.whole,
        seed=np.random.default_rng(seed),
    )


def cobyqa(problem: CountedProblem, seed: int) -> None:
    """Run SciPy's trust-region search on quadratic models, with pycma's first step."""
    _local_search("COBYQA", problem, seed, initial_tr_radius=0.25, final_tr_radius=1e-9)


def slsqp(problem: CountedProblem, seed: int, size: float = 10) -> None:
    """Run SciPy's sequential quadratic programming, with slopes from forward differences."""
    _local_search("SLSQP", problem, seed, size, **SLSQP_OPTIONS)


def plain_slsqp(problem: CountedProblem, seed: int) -> None:
    """Run SLSQP with SciPy's defaults, in the problem's own units."""
    plain = PlainProblem(problem, seed)
    optimize.minimize(
        lambda x: plain.value(plain.inside(x)),
        plain.point(plain.start),
        method="SLSQP",
        bounds=plain.bounds,
        constraints=scipy_constraints(problem, plain, plain.inside),
    )


def _local_search(
    method: str, problem: CountedProblem, seed: int, size: float = 10, **options: float
) -> None:
    """Search the unit box, with the objective scaled to `size` at the start."""
    plain = PlainProblem(problem, seed)
    # SLSQP's first step is as long as the slope, so the scale matters.
    scale = size / (abs(plain.value(plain.point(plain.start))) or 1)
    optimize.minimize(
        lambda shares: scale * plain.value(plain.point(shares)),
        plain.start,
        method=method,
        bounds=[(0, 1)] * len(plain.start),
        constraints=scipy_constraints(problem, plain, plain.point),
        options=options,
    )


def scipy_constraints(
    problem: CountedProblem, plain: PlainProblem, point: Callable[[np.ndarray], np.ndarray]
) -> list[dict[str, Any]]:
    """Return the constraints for SciPy's `minimize`. `point` turns its variables into ours."""

    def margins(variables: np.ndarray, name: str) -> np.ndarray:
        return -plain.at(point(variables))[name][0]

    kinds = [("ineq", "G", problem.n_ieq_constr), ("eq", "H", problem.n_eq_constr)]
    return [{"type": kind, "fun": margins, "args": (name,)} for kind, name, n in kinds if n]


def minion(name: str, problem: CountedProblem, seed: int, **options: float) -> None:
    """Run one of minionpy's algorithms, which plan for the budget and know no constraints."""
    import minionpy

    plain = PlainProblem(problem, seed)

    def values(points: list[list[float]]) -> list[float]:
        # No exception is sent through the C++ loop, which stops by itself at the budget.
        return plain.feasible_first(points) if problem.tally.left else [FAILED] * len(points)

    settings = {"maxevals": problem.tally.left, "seed": seed, "options": options or None}
    getattr(minionpy, name)(values, plain.bounds, **settings).optimize()


def nomad(problem: CountedProblem, seed: int) -> None:
    """Run NOMAD's mesh adaptive direct search, with its defaults.

    The constraints that the problem lists in `flag_constraints` only say yes or no. As NOMAD's
    authors advise, those are extreme barriers, and the others progressive ones.
    """
    import PyNomad

    plain, flags = PlainProblem(problem, seed), getattr(problem, "flag_constraints", ())
    errors: list[BaseException] = []

    def blackbox(point: Any) -> bool:
        if errors:
            return False
        try:
            x = np.array([point.get_coord(i) for i in range(point.size())])
            outputs = [plain.value(x), *plain.constraints(x).tolist()]
        except BaseException as error:  # the C++ loop would swallow it
            errors.append(error)
            return False
        point.setBBO(" ".join(map(repr, outputs)).encode())
        return outputs[0] != FAILED

    barriers = ("EB" if i in flags else "PB" for i in range(problem.n_constr))
    settings = [
        f"BB_OUTPUT_TYPE OBJ {' '.join(barriers)}",
        f"BB_INPUT_TYPE ( {' '.join(np.where(plain.whole, 'I', 'R'))} )",
        f"MAX_BB_EVAL {problem.tally.left + 1}",
        f"SEED {seed % 100_000}",  # NOMAD draws as many numbers as the seed says
        "DISPLAY_DEGREE 0",
    ]
    low = np.where(plain.whole, np.ceil(plain.xl), plain.xl)
    high = np.where(plain.whole, np.floor(plain.xu), plain.xu)
    start = plain.point(plain.start)
    start = np.where(plain.whole, np.rint(start), start).clip(low, high)
    PyNomad.setSeed(0)  # or a run depends on the one before it
    on_interrupt = signal.getsignal(signal.SIGINT)
    PyNomad.optimize(blackbox, start.tolist(), low.tolist(), high.tolist(), settings)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, on_interrupt)  # NOMAD leaves its own handler behind
    if errors:
        raise errors[0]
