"""Problems whose links are known because they were built in."""

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair


class Logged(Problem):
    """A problem from functions of a batch, which keeps the points that it was given."""

    def __init__(self, f, n_var, xl=0.0, xu=1.0, g=None, h=None, **options):
        counts = {"n_ieq_constr": int(g is not None), "n_eq_constr": int(h is not None)}
        super().__init__(n_var=n_var, xl=xl, xu=xu, **counts, **options)
        self.functions, self.batches = {"F": f, "G": g, "H": h}, []

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out.update({kind: function(X) for kind, function in self.functions.items() if function})

    @property
    def points(self):
        return np.vstack(self.batches)


class WholeRibs(Repair):
    def _do(self, problem, X, **kwargs):
        X[:, 1] = X[:, 1].round()
        return X


def waves(X):
    return (np.sin(3 * X) + X**2).sum(axis=1)


def one_link(X):
    return waves(X) + X[:, 1] * X[:, 4]


def steep_ripple(X):
    return 1e3 * np.sin(1e9 * X[:, 0] * X[:, 1]) + X[:, 2] * X[:, 3] + X[:, 4]


def random_additive(n_var, rng):
    """Terms whose scales differ by up to 1e6, some with large constants that cancel in the sum."""
    scales = 10 ** rng.uniform(0, 6, n_var) * rng.choice([-1, 1], n_var)
    shapes = rng.choice([np.sin, np.square, np.abs, np.exp, np.positive], n_var)
    centres = rng.uniform(-1, 1, n_var)
    constants = rng.choice([0, 100]) * rng.normal(size=n_var)
    constants -= constants @ scales / (scales @ scales) * scales
    terms = list(zip(scales, shapes, centres, constants, strict=True))
    return lambda X: sum(a * (f(x - b) + c) for x, (a, f, b, c) in zip(X.T, terms, strict=True))


NOISES = {
    "gaussian": lambda y, X, rng: y + 1e3 * rng.normal(size=len(y)),
    "multiplicative": lambda y, X, rng: y * rng.lognormal(0, 0.5, len(y)),
    "cauchy": lambda y, X, rng: y + rng.standard_cauchy(len(y)),
    "skewed": lambda y, X, rng: (
        y + np.exp(4 * X[:, 0] * X[:, 1]) * (rng.exponential(size=len(y)) - 1)
    ),
    "outliers": lambda y, X, rng: y + 1e4 * (rng.random(len(y)) < 0.03),
}


def additive_problem(seed, noise=None, most_variables=30):
    rng = np.random.default_rng(seed)
    n_var = int(rng.integers(2, most_variables + 1))
    f = random_additive(n_var, rng)
    return Logged(f if noise is None else lambda X: NOISES[noise](f(X), X, rng), n_var, xl=-1.0)


def rotated_blocks(sizes, seed):
    """A sum of rotated ellipsoids on shuffled variables, and its groups."""
    rng = np.random.default_rng(seed)
    blocks = np.split(rng.permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    shapes = [
        np.linalg.qr(rng.normal(size=(size, size)))[0] * np.logspace(0, 3, size) for size in sizes
    ]

    def f(X):
        parts = zip(blocks, shapes, strict=True)
        return sum((((X[:, block] - 0.3) @ shape) ** 2).sum(axis=1) for block, shape in parts)

    return Logged(f, sum(sizes)), sorted(sorted(block.tolist()) for block in blocks)


def rotated_ripples(seed):
    """Σ exp(mean cos |Rx|⁶) over four groups of ten, and those groups."""
    blocks = np.arange(40).reshape(4, 10)
    rotations = np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 10, 10)))[0]

    def f(X):
        parts = zip(blocks, rotations, strict=True)
        return sum(np.exp(np.cos((X[:, block] @ R) ** 6).mean(axis=1)) for block, R in parts)

    return Logged(f, 40, xl=-32.0, xu=32.0), blocks.tolist()


def edges(analysis):
    return [tuple(pair) for pair in np.argwhere(np.triu(analysis.interacts)).tolist()]
