"""Optimisers from other libraries, which run their own loop on a counted problem.

Each starts at random. One that returns before the budget is spent is started again.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import checks
from pymoo_oa.core.formula import Combination, formula_of
from pymoo_oa.experiments.study.counting import CountedProblem
from pymoo_oa.experiments.study.peers import on_fronts, on_outputs, pycma, scalar
from pymoo_oa.problems.optional import require


@dataclass(frozen=True)
class Peer:
    """Another library's optimiser, with the modules that it needs and the problems it can take."""

    run: Callable[..., None]
    modules: str = ""
    takes_one_objective: bool = True
    takes_several_objectives: bool = False
    takes_constraints: bool = True
    needs: Combination | None = None
    options: Mapping[str, int | None] = field(default_factory=dict)

    def __call__(self, problem: CountedProblem, seed: int) -> None:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            self.run(problem, seed, **self.options)

    def ready(self, options: Mapping[str, Any]) -> "Peer":
        """Return the peer with these options. Its libraries load now, outside any run's time."""
        if options and not self.options:
            raise TypeError("a peer runs with its own defaults, and takes no options")
        checks.known_keywords("this peer", options, list(self.options))
        for module in self.modules.split():
            require(module, "this peer")
        checked = {key: checks.whole_number(key, n, minimum=2) for key, n in options.items()}
        return replace(self, options={**self.options, **checked})

    def check(self, problem: Problem) -> None:
        """Raise `ValueError` if the peer cannot take this problem."""
        if problem.n_obj > 1 and not self.takes_several_objectives:
            raise ValueError(f"it takes one objective, not {problem.n_obj}; try NSGA-II or IGEA")
        if problem.n_obj == 1 and not self.takes_one_objective:
            raise ValueError("it needs several objectives; try GA")
        if problem.has_constraints() and not self.takes_constraints:
            raise ValueError("it takes no constraints")
        if self.needs and getattr(formula_of(problem), "_combines", None) != self.needs:
            kind = "LeastSquares" if self.needs == "squares" else "Minimax"
            raise ValueError(f"it needs the outputs of a {kind} problem")


def _genetic(name: str, takes_constraints: bool = True) -> Peer:
    run, module = partial(on_fronts.genetic, name), f"pymoo.algorithms.moo.{name.split('.')[0]}"
    return Peer(run, module, False, True, takes_constraints, options={"pop_size": None})


def _optuna(sampler: str, modules: str) -> Peer:
    return Peer(partial(on_fronts.optuna_study, sampler), modules, takes_several_objectives=True)


PEERS = {
    "pycma": Peer(pycma.cma_es, "cma"),
    "lq-CMA-ES": Peer(pycma.lq_cma_es, "cma"),
    "COBYQA": Peer(scalar.cobyqa),
    "SLSQP": Peer(scalar.slsqp),
    "SLSQP-1": Peer(partial(scalar.slsqp, size=1)),
    "SLSQP-plain": Peer(scalar.plain_slsqp),
    "SciPy-DE": Peer(scalar.scipy_de),
    "jSO": Peer(partial(scalar.minion, "jSO", x_tol=-1.0), "minionpy"),  # or it stops at 1e-8
    "ARRDE": Peer(partial(scalar.minion, "ARRDE"), "minionpy"),
    "RCMAES": Peer(partial(scalar.minion, "RCMAES"), "minionpy"),
    "NOMAD": Peer(scalar.nomad, "PyNomad"),
    "DFO-LS": Peer(on_outputs.dfo_ls, "dfols", takes_constraints=False, needs="squares"),
    "SciPy-LS": Peer(on_outputs.least_squares, takes_constraints=False, needs="squares"),
    "SLSQP-epigraph": Peer(on_outputs.epigraph, needs="max"),
    "NSGA-II": _genetic("nsga2.NSGA2"),
    "NSGA-III": _genetic("nsga3.NSGA3"),
    "SMS-EMOA": _genetic("sms.SMSEMOA"),
    "MOEA-D": _genetic("moead.MOEAD", takes_constraints=False),
    "Optuna-TPE": _optuna("TPESampler", "optuna"),
    "Optuna-GP": _optuna("GPSampler", "optuna torch"),
}
