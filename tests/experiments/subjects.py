"""Problems and algorithms with quirks, in a module that worker processes can import."""

import os
import threading
import time
from pathlib import Path

import numpy as np
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.result import Result
from pymoo.core.variable import Binary, Choice, Integer, Real


class Sphere(Problem):
    """It logs its points. With `floor`, the first variable must reach that."""

    def __init__(self, n_var=3, floor=None, **options):
        options = {"xl": -1, "xu": 1} | options
        super().__init__(n_var=n_var, n_ieq_constr=int(floor is not None), **options)
        self.floor, self.log = floor, []

    def __deepcopy__(self, memo):
        return self

    def _evaluate(self, x, out, *args, **kwargs):
        self.log += x.tolist()
        out["F"] = (x**2).sum(axis=1)
        if self.floor is not None:
            out["G"] = self.floor - x[:, 0]


class Noisy(Sphere):
    """It draws from the global generator, and cannot be pickled."""

    def __init__(self):
        super().__init__()
        self.lock = threading.Lock()

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = (x**2).sum(axis=1) + np.random.random(len(x))  # noqa: NPY002


class Stalling(Sphere):
    """Where STALL_IN names a folder, it leaves its process's id there and waits to be killed."""

    def _evaluate(self, x, out, *args, **kwargs):
        if folder := os.environ.get("STALL_IN"):
            Path(folder, f"{os.getpid()}.pid").touch()
            time.sleep(120)
        super()._evaluate(x, out)


class Raising(Sphere):
    def _evaluate(self, x, out, *args, **kwargs):
        if not os.environ.get("REPAIRED"):
            raise RuntimeError("the mesh\ndid not converge")
        super()._evaluate(x, out)


class Crashing(Sphere):
    def _evaluate(self, x, out, *args, **kwargs):
        os._exit(9)


class OneByOne(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, n_ieq_constr=1, xl=-1, xu=1, **options)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = (x**2).sum(), 0.5 - x[0]


class Mixed(Problem):
    """It logs its points. The least value is 0."""

    def __init__(self, finishes=("matt", np.sin, None)):
        variables = {"size": Real(bounds=(-1, 1)), "ribs": Integer(bounds=(1, 4))}
        super().__init__(vars=variables | {"finish": Choice(options=finishes), 7: Binary()})
        self.log = []

    def __deepcopy__(self, memo):
        return self

    @staticmethod
    def value(x):
        return x["size"] ** 2 + abs(x["ribs"] - 2) + (x["finish"] is not np.sin) + (not x[7])

    def _evaluate(self, x, out, *args, **kwargs):
        self.log += map(dict, x)
        out["F"] = np.array([self.value(point) for point in x])


class Miscounting(RandomSearch):
    """By its own count it never spends anything."""

    def _post_advance(self):
        self.evaluator.n_eval = 0
        super()._post_advance()


class Idle(RandomSearch):
    def run(self):
        return Result()


instance = Sphere(n_var=2)
