"""A benchmark of several objectives: IGEA beside its peers, on small budgets and on large ones."""

from collections.abc import Iterator
from copy import copy
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_oa.algorithms.igea.algorithm import IGEA
from pymoo_oa.experiments.benchmarks.small import Suite
from pymoo_oa.experiments.benchmarks.speed import Ratio, cpu_seconds, peak_bytes
from pymoo_oa.experiments.study.results import Results

LONG_RUN = 120_000  # evaluations, whose front stands in for one that has no formula
FEW_PEERS, MANY_PEERS = "NSGA-II:pop_size=20 SMS-EMOA:pop_size=20 Optuna-TPE", "NSGA-II SMS-EMOA"
WORST_RATIO = 2  # of IGEA's median shortfall on a problem, to NSGA-II's


class Classic(Problem):
    """One of pymoo's constrained problems, with the front of a long run as the best known one."""

    def __init__(self, which: str) -> None:
        self.plain = get_problem(which)
        shape = {key: getattr(self.plain, key) for key in ("n_var", "n_obj", "n_ieq_constr")}
        super().__init__(xl=self.plain.xl, xu=self.plain.xu, **shape)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        with np.errstate(divide="ignore"):  # truss2d allows bars with no area
            out["F"], out["G"] = self.plain.evaluate(x, return_values_of=["F", "G"])

    def _calc_pareto_front(self) -> np.ndarray:
        found: list[np.ndarray] = []
        watched = copy(self)
        watched.callback = lambda _, out: found.append(out["F"][(out["G"] <= 0).all(axis=1)])
        minimize(watched, IGEA(), ("n_eval", LONG_RUN), seed=0)
        return np.vstack(found)


class FrontSuite(Suite):
    """A suite in which IGEA is also held against NSGA-II on each single problem."""

    def further_verdicts(self, results: Results) -> Iterator[tuple[str, bool]]:
        rival, runs = self.peers.split()[0], results.table
        if {"IGEA", rival} <= set(results.algorithms):
            family = {one: name for name, each in results.families.items() for one in each}
            by_family = runs.groupby([runs["problem"].map(family), "algorithm"])
            medians = by_family["error"].median().unstack()
            behind = medians.index[medians["IGEA"] > WORST_RATIO * medians[rival]]
            but = f", but on {', '.join(behind)}" * (not behind.empty)
            yield f"at most twice NSGA-II's median shortfall{but}", behind.empty


def _sized(n_var: int, names: str) -> str:
    """Name problems with so many variables. WFG has two objectives here, and DTLZ three."""
    return " ".join(f"{name}:n_var={n_var}{':n_obj=2' * ('wfg' in name)}" for name in names.split())


def _biobj(n_var: int) -> str:
    return " ".join(f"bbob-biobj-f{number}:n_var={n_var}" for number in range(1, 56, 3))


_CLASSICS = "bnh srn tnk osy welded_beam truss2d carside"
_SMALL = _sized(10, "zdt1 zdt2 zdt3 zdt6"), _sized(8, "dtlz2 dtlz5 dtlz7 wfg4 wfg7")
_LARGE = (
    *(_sized(30, "zdt1 zdt2 zdt3"), _sized(10, "zdt4 zdt6"), _sized(7, "dtlz1")),
    *(_sized(12, "dtlz2 dtlz3 wfg2 wfg4 wfg6 wfg9"), _sized(22, "dtlz7")),
)
SUITES: dict[str, Suite] = {
    name: FrontSuite(name, title, dict.fromkeys(" ".join(problems).split(), evals), peers, goal)
    for name, title, problems, evals, peers, goal in (
        (
            *("classics", "pymoo's constrained classics"),
            [f"{__name__}:Classic:which={which}" for which in _CLASSICS.split()],
            *(100, FEW_PEERS, (0.46, 0.27)),
        ),
        ("zdt-small", "ZDT, DTLZ and WFG, 8 to 10 variables", _SMALL, 200, FEW_PEERS, (0.35, 0.2)),
        ("bbob-biobj-5", "bbob-biobj, 5 variables", [_biobj(5)], 250, FEW_PEERS, (0.38, 0.22)),
        ("zdt-large", "ZDT, DTLZ and WFG, usual sizes", _LARGE, 20_000, MANY_PEERS, (0.72, 0.2)),
        (
            "bbob-biobj-10",
            "bbob-biobj, 10 variables",
            [_biobj(10)],
            20_000,
            MANY_PEERS,
            (0.5, 0.21),
        ),
    )
}


def own_time(n_evals: int) -> Iterator[Ratio]:
    """Measure what ten times the evaluations cost on a front, and time a point against NSGA-II."""
    fewer = max(n_evals // 10, 1)
    for name, n_var in (("zdt1", 30), ("dtlz2", 12)):
        problem = get_problem(name, n_var=n_var)
        short, long = (cpu_seconds(problem, IGEA, n) for n in (fewer, n_evals))
        theirs, peak = cpu_seconds(problem, NSGA2, fewer), peak_bytes(problem, IGEA, n_evals)
        yield Ratio(f"{name}: time against NSGA-II's", short / theirs, 1, False, f"{short:.1f} s")
        yield Ratio(f"{name}: time, 10 × evaluations", long / short, 15, False, f"{long:.1f} s")
        yield Ratio(f"{name}: peak memory in GB", peak / 1e9, 1, False, "")
