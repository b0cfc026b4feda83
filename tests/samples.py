"""Small problems that log every point, and a way to build each algorithm for them."""

import inspect

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize

from pymoo_oa import EvaluationBudget


def sphere(X):
    return ((X - 0.3) ** 2).sum(axis=-1)


class Memberships:
    """What BEA needs of a problem: here one membership, which rises towards 0.3."""

    def memberships(self, X):
        return 1 - sphere(X)[:, None]

    def membership_gradient(self, X, weights):
        return -2 * (X - 0.3) * weights


class Logged(Memberships, Problem):
    """`f` on [−1, 1]⁴, with constraints g ≤ 0 and h = 0 if they are given."""

    def __init__(self, f=sphere, g=None, h=None, n_var=4, xl=-1, xu=1, **kwargs):
        sizes = {"n_ieq_constr": int(g is not None), "n_eq_constr": int(h is not None)}
        super().__init__(n_var=n_var, xl=xl, xu=xu, **sizes, **kwargs)
        self.functions = {name: fn for name, fn in zip("FGH", (f, g, h), strict=True) if fn}
        self.batches = []

    def _evaluate(self, X, out, *args, **kwargs):
        out.update({name: function(X) for name, function in self.functions.items()})
        self.batches.append(X.copy())

    @property
    def log(self):
        return np.vstack(self.batches) if self.batches else np.empty((0, self.n_var))


class Elementwise(Memberships, ElementwiseProblem):
    def __init__(self, **kwargs):
        super().__init__(n_var=4, xl=-1, xu=1, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = sphere(x)


class WithoutObjective(Memberships, Problem):
    def __init__(self, **kwargs):
        super().__init__(n_var=4, xl=-1, xu=1, **kwargs)


class Generations(Callback):
    def __init__(self):
        super().__init__()
        self.seen = []

    def notify(self, algorithm):
        self.seen.append((algorithm.n_gen, algorithm.evaluator.n_eval))


def has_population(kind):
    return "pop_size" in inspect.signature(kind).parameters


def remembers(make):
    """Whether the algorithm runs no point twice."""
    return hasattr(make(), "noisy")


def small(kind, **options):
    return kind(**({"pop_size": 10} if has_population(kind) else {}) | options)


def solve(problem, algorithm, budget=300, seed=1, **options):
    return minimize(problem, algorithm, EvaluationBudget(budget), seed=seed, **options)
