"""The problem of the stored noisy checkpoints, which name this module."""

import numpy as np
from pymoo.core.problem import Problem


class NoisyBowl(Problem):
    def __init__(self):
        super().__init__(n_var=2, xl=-1, xu=1)
        self.rng = np.random.default_rng(0)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = (X**2).sum(axis=1) + 0.1 * self.rng.standard_normal(len(X))
