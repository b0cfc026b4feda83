"""Peers from pycma, the CMA-ES library of its inventor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pymoo_oa.experiments.study.counting import CountedProblem, inequalities
from pymoo_oa.experiments.study.peers.plain import PlainProblem


@contextmanager
def _cma_without_logs() -> Iterator[Any]:
    """Import pycma, whose Lagrangian would make a folder for logs even if told to keep none."""
    import cma

    module, logger = cma.constraints_handler, cma.constraints_handler._Logger
    module._Logger = cma.logger.LoggerDummy
    try:
        yield cma
    finally:
        module._Logger = logger


def _cma_starts(
    problem: CountedProblem, plain: PlainProblem, seed: int
) -> Iterator[tuple[np.ndarray, float, dict[str, Any]]]:
    """Yield pycma's arguments for each start. The caller doubles the population (IPOP)."""
    rng = np.random.default_rng(seed)
    options = {
        "bounds": [plain.xl, plain.xu],
        "CMA_stds": plain.xu - plain.xl,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
        "signals_filename": "",
    }
    if plain.whole.any():
        options["integer_variables"] = np.flatnonzero(plain.whole).tolist()
    if problem.has_constraints():
        options["tolstagnation"] = 0  # as in cma.fmin_con2: a Lagrangian need not fall
    while True:
        start = rng.uniform(plain.xl, plain.xu)
        if problem.start is not None and not problem.tally.n_eval:
            start = plain.point(plain.start)
        yield start, 0.25, options  # pycma advises a first step of about a quarter of the range


def cma_es(problem: CountedProblem, seed: int) -> None:
    """Run pycma's CMA-ES, under constraints with its augmented Lagrangian."""
    plain = PlainProblem(problem, seed, least=2)
    with _cma_without_logs() as cma:
        for start, step, options in _cma_starts(problem, plain, seed):
            search = cma.CMAEvolutionStrategy(start, step, options)
            lagrangian = _Lagrangian(plain) if problem.has_constraints() else None
            while not search.stop():
                points = search.ask()
                if lagrangian is None:
                    search.tell(points, plain.feasible_first(points))
                else:
                    search.tell(points, lagrangian.values(points))
                    lagrangian.update(search)
            options["popsize"] = 2 * search.popsize


def lq_cma_es(problem: CountedProblem, seed: int) -> None:
    """Run pycma's CMA-ES that ranks its samples by a quadratic model, and evaluates only some."""
    plain = PlainProblem(problem, seed, least=2)
    with _cma_without_logs() as cma:
        for start, step, options in _cma_starts(problem, plain, seed):
            lagrangian = _Lagrangian(plain) if problem.has_constraints() else None
            values = plain.feasible_first if lagrangian is None else lagrangian.values
            _, search = cma.fmin_lq_surr2(
                lambda x, values=values: values([x])[0],
                *(start, step, options),
                callback=lagrangian and lagrangian.update,
            )
            options["popsize"] = 2 * search.popsize


class _Lagrangian:
    """The fitness of `cma.fmin_con2`, with each point of a generation evaluated once."""

    def __init__(self, plain: PlainProblem) -> None:
        import cma

        self._plain = plain
        self._seen: dict[bytes, tuple[float, list[float]]] = {}
        self._fitness = cma.ConstrainedFitnessAL(
            lambda x: self._look_up(x)[0], lambda x: self._look_up(x)[1], logging=0, archives=()
        )

    def values(self, points: list[np.ndarray]) -> list[float]:
        self._evaluate(points)
        return [self._fitness(x) for x in points]

    def update(self, search: Any) -> None:
        self._fitness.update(search)
        self._seen.clear()

    def _evaluate(self, points: list[np.ndarray]) -> None:
        out = self._plain.evaluate(points)
        g = inequalities(out)
        assert g is not None
        for x, value, row in zip(points, out["F"][:, 0].tolist(), g.tolist(), strict=True):
            self._seen[x.tobytes()] = value, row

    def _look_up(self, x: np.ndarray) -> tuple[float, list[float]]:
        if x.tobytes() not in self._seen:
            self._evaluate([x])
        return self._seen[x.tobytes()]
