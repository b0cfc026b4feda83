"""Peers for several objectives: pymoo's genetic algorithms, and Optuna's samplers."""

from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_oa.experiments.study.counting import CountedProblem
from pymoo_oa.experiments.study.optima import even_directions
from pymoo_oa.experiments.study.peers.plain import FAILED, PlainProblem


def genetic(name: str, problem: CountedProblem, seed: int, pop_size: int | None = None) -> None:
    """Run one of pymoo's genetic algorithms, given as "module.Class", with its default operators.

    pymoo's population of 100 would spend a small budget on random points. So by default it is a
    twentieth of the budget, from 20 to 100.
    """
    module, kind = name.split(".")
    size = min(max(problem.tally.budget // 20, 20), 100) if pop_size is None else pop_size
    options: dict[str, Any] = {"pop_size": size}
    if kind == "NSGA3":
        options["ref_dirs"] = even_directions(problem.n_obj, size)
    if kind == "MOEAD":  # a member for each direction; its default of 20 neighbours suits 100
        directions = even_directions(problem.n_obj, size)
        options = {"ref_dirs": directions, "n_neighbors": min(max(len(directions) // 5, 5), 20)}
    algorithm = getattr(import_module(f"pymoo.algorithms.moo.{module}"), kind)(**options)
    minimize(_WithoutFailures(problem, seed), algorithm, ("n_eval", problem.tally.left), seed=seed)


class _WithoutFailures(Problem):
    """A problem whose failed runs have huge values, since pymoo's sorting would keep a NaN."""

    def __init__(self, problem: CountedProblem, seed: int) -> None:
        self._plain = plain = PlainProblem(problem, seed)
        counts = {name: getattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr")}
        super().__init__(n_var=len(plain.xl), xl=plain.xl, xu=plain.xu, **counts)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        found = self._plain.evaluate(x)
        out.update({name: found[name] for name in "FGH"})


def optuna_study(sampler: str, problem: CountedProblem, seed: int) -> None:
    """Run one of Optuna's samplers with its defaults. It is told of whole numbers and choices."""
    import optuna

    plain, variables = PlainProblem(problem, seed), problem.tally.variables
    choices = variables.mixed.options if variables.mixed else {}
    free = np.flatnonzero(problem.xl < problem.xu).tolist()

    def suggested(trial: Any, i: int) -> float:
        low, high = variables.low[i], variables.high[i]
        if i in choices:
            return trial.suggest_categorical(str(i), range(len(choices[i])))
        if variables.whole[i]:
            return trial.suggest_int(str(i), int(np.ceil(low)), int(np.floor(high)))
        return trial.suggest_float(str(i), low, high)

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        chosen = getattr(optuna.samplers, sampler)(seed=seed)
        study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=chosen)
        # A point that it asks for again costs nothing, so the number of trials needs a limit too.
        for _ in range(problem.tally.left):
            trial = study.ask()
            x = np.array([suggested(trial, i) for i in free])
            F, G = plain.at(x)["F"][0], plain.constraints(x)
            if F[0] == FAILED:  # a trial marked as failed would teach it nothing
                F, G = np.full_like(F, np.inf), np.full_like(G, np.inf)
            for i, g in enumerate(G.tolist()):
                trial.set_constraint(str(i), g)
            study.tell(trial, F.tolist())
    finally:
        optuna.logging.set_verbosity(verbosity)
