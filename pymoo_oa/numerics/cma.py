"""Active CMA-ES, with the defaults of Hansen's tutorial (2016), whose equations are cited."""

import math

import numpy as np

MOST_CORRELATED = 150  # tuned: with more variables, only the diagonal is learnt (Ros and Hansen)


def default_size(n_var: int) -> int:
    """Return the usual population size of CMA-ES for so many variables."""
    return 4 + int(3 * math.log(n_var))  # eq. 48


class CMA:
    """The normal distribution of CMA-ES, which adapts to the rankings of its samples."""

    def __init__(self, mean: np.ndarray, sigma: float, size: int) -> None:
        n = len(mean)
        self.mean, self.sigma = mean.copy(), sigma
        self.diagonal = n > MOST_CORRELATED
        self.covariance = np.ones(n) if self.diagonal else np.eye(n)
        self.scales, self.axes = np.ones(n), np.eye(0 if self.diagonal else n)
        self.stretch: np.ndarray | float = 1.0  # of each variable, beside what is learnt
        self.generation = 0
        self._p_c, self._p_sigma = np.zeros(n), np.zeros(n)
        self._staleness = 0.0
        self.resize(size)

    def resize(self, size: int) -> None:
        """Set the population's size, and the weights and learning rates that depend on it."""
        n, self.size = len(self.mean), size
        raw = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))  # eq. 49
        good, bad = raw[: size // 2], raw[size // 2 :]
        self._mu_eff = mu_eff = good.sum() ** 2 / (good @ good)
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # eq. 55
        self._d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self._c_sigma
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # eq. 56
        haste = (n + 2) / 3 if self.diagonal else 1
        self._c_1 = haste * 2 / ((n + 1.3) ** 2 + mu_eff)  # eq. 57
        c_mu = haste * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)  # eq. 58
        self._c_mu = c_mu = min(c_mu, 1 - self._c_1)
        negative = min(  # eq. 50–52
            1 + self._c_1 / c_mu,
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu_eff + 2),
            (1 - self._c_1 - c_mu) / (n * c_mu),
        )
        self._weights = np.concatenate([good / good.sum(), -negative * bad / bad.sum()])  # eq. 53
        self._decay = 1 - self._c_1 - c_mu * (1 - negative)

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviation of each variable."""
        variances = self.covariance if self.diagonal else self.covariance.diagonal()
        return self.sigma * np.sqrt(variances)

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        self._z = rng.standard_normal((self.size, len(self.mean)))  # eq. 38–40
        self._y = self._z * self.scales if self.diagonal else (self._z * self.scales) @ self.axes.T
        return self.mean + self.sigma * self.stretch * self._y

    def correct(self, samples: np.ndarray) -> None:
        """Replace the samples last drawn by moved ones, for the next update to learn from.

        One that lies further from the mean than is likely is drawn in towards it.
        """
        y = (samples - self.mean) / (self.sigma * self.stretch)
        z = (y if self.diagonal else y @ self.axes) / self.scales
        lengths = np.sqrt(np.einsum("ij,ij->i", z, z))[:, None]
        shortened = np.minimum(1, (math.sqrt(len(self.mean)) + 2) / lengths)
        self._z, self._y = z * shortened, y * shortened

    def update(self, best_first: np.ndarray) -> None:
        """Adapt the distribution to the order of merit of the samples last drawn."""
        n, half = len(self.mean), self.size // 2
        z, y = self._z.take(best_first, axis=0), self._y.take(best_first, axis=0)
        step, white = self._weights[:half] @ y[:half], self._weights[:half] @ z[:half]
        self.mean = self.mean + self.sigma * self.stretch * step  # eq. 42
        self.generation += 1

        c = self._c_sigma
        self._p_sigma *= 1 - c
        white = white if self.diagonal else self.axes @ white
        self._p_sigma += math.sqrt(c * (2 - c) * self._mu_eff) * white  # eq. 43
        expected = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        length = math.sqrt(self._p_sigma @ self._p_sigma) / expected
        self.sigma *= math.exp(min(1, c / self._d_sigma * (length - 1)))  # eq. 44

        h_sigma = length / math.sqrt(1 - (1 - c) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        c = self._c_c
        self._p_c *= 1 - c
        if h_sigma:
            self._p_c += math.sqrt(c * (2 - c) * self._mu_eff) * step  # eq. 45
        weights = self._c_mu * self._weights
        weights[half:] *= n / np.einsum("ij,ij->i", z[half:], z[half:])  # eq. 46
        self.covariance *= self._decay + (0 if h_sigma else self._c_1 * c * (2 - c))  # eq. 47
        if self.diagonal:
            self.covariance += self._c_1 * self._p_c**2 + weights @ y**2
            self.scales = np.sqrt(self.covariance)
            return
        self.covariance += self._c_1 * self._p_c[:, None] * self._p_c + (y.T * weights) @ y
        self._staleness += self._c_1 + self._c_mu
        if self._staleness > 0.5 / n:
            self._decompose()

    def _decompose(self) -> None:
        variances, self.axes = np.linalg.eigh(self.covariance)
        floor = variances[-1] * 1e-15
        if variances[0] < floor:
            variances = np.maximum(variances, floor)
            self.covariance = (self.axes * variances) @ self.axes.T
        self.scales, self._staleness = np.sqrt(variances), 0.0
