"""A model of each output of a problem, from points that were evaluated for any reason."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetri
from scipy.spatial.distance import cdist

from pymoo_oa.numerics.edges import EdgeFinder


class Kernel(NamedTuple):
    """A kernel is a weighted sum of these terms. A heavily weighted one is fitted almost freely."""

    cubic: float = 0  # r³
    quintic: float = 0  # −r⁵
    squares: float = 0  # Σ xᵢ²yᵢ²: a quadratic without interactions
    linked: float = 0  # Σ xᵢxⱼyᵢyⱼ over the links: one with only those
    full: float = 0  # (x · y)²: the quadratic of least Frobenius norm (Powell)
    smoothing: float = 0
    bowl: float = 1e3  # ‖x‖² ‖y‖²: a round bowl costs next to nothing


KERNELS = (  # tuned
    Kernel(cubic=1, full=5),
    Kernel(cubic=1, squares=1e3, full=0.3),
    Kernel(cubic=1, full=1e7),
    Kernel(cubic=0.01, quintic=1, full=100),
    Kernel(cubic=1e-5, linked=1),
    Kernel(cubic=1e-2, squares=1, full=1, smoothing=1e-2),
)
FULL_FITS = 3  # tuned: so many first fits try every kernel
LEARNING, WORST_REGRET = 0.2, 2  # tuned: the latest fit's weight in a regret, and its largest one
JITTER = 1e-13  # derived from the precision: keeps close points from making the system singular
LARGEST_EXPONENT = 200  # derived: its sinh can still be squared
SHIFTS = (0.03, 0.5)  # tuned: of a logarithm, below the least value, as shares of the median's lead
LUCK = 0.03  # tuned: an error below this share of the mean one counts as luck
PLAIN_BONUS = 0.7  # tuned: a logarithm must lower the log of the error by so much


class Experience:
    """What the fits so far have learnt about a problem, for the next one to start from."""

    def __init__(self, links: np.ndarray | None = None) -> None:
        self.links = links  # 1 for the pairs of variables that interact, if they are known
        self._regrets = np.zeros((len(KERNELS), 2 + len(SHIFTS), 1))
        self._n_fits = 0
        self.edges: dict[int, EdgeFinder] = {}  # of each limit that only says yes or no

    @property
    def n_links(self) -> int:
        return 0 if self.links is None else int(np.triu(self.links, 1).sum())

    def kernels(self) -> list[int]:
        """Return the kernels to try: those that some output prefers, and one more in turn."""
        if self._n_fits < FULL_FITS:
            return list(range(len(KERNELS)))
        preferred = set(self._regrets.min(axis=1).argmin(axis=0).tolist())
        others = [kernel for kernel in range(len(KERNELS)) if kernel not in preferred]
        return sorted(preferred.union([others[self._n_fits % len(others)]] if others else []))

    def regrets(self, kernels: list[int], scores: np.ndarray) -> np.ndarray:
        """Take a fit's scores, and return how far behind the best each setting has lately been."""
        # The number of principal components varies. A new one starts as the last one stands.
        outputs = np.minimum(np.arange(scores.shape[-1]), self._regrets.shape[-1] - 1)
        self._regrets = self._regrets[..., outputs]
        latest = np.minimum(scores - scores.min(axis=(0, 1)), WORST_REGRET)
        rate = max(LEARNING, 1 / (1 + self._n_fits))
        self._regrets[kernels] += rate * (latest - self._regrets[kernels])
        self._n_fits += 1
        return self._regrets[kernels]


class Surrogate:
    """Radial basis functions with a quadratic trend, one for each column of `Y`.

    Each column takes the kernel, and the scale (plain or logarithmic), that best predicts the
    first `n_judged` rows when each is left out. That costs no further fit (Rippa, 1999).
    `errors` has those rows' errors.

    Distances are those between the rows of `U`. If these are rotated, `U @ axes` must give the
    variables themselves. An `experience` says which of those interact. With `may_log` False, all
    columns keep the plain scale.
    """

    def __init__(
        self,
        U: np.ndarray,
        Y: np.ndarray,
        n_judged: int | None = None,
        axes: np.ndarray | None = None,
        experience: Experience | None = None,
        may_log: bool = True,
    ) -> None:
        n_points, n_var = U.shape
        judged = slice(n_judged)
        self._origin = U[0] if n_judged else U.mean(axis=0)
        self._width = _median_length(U - self._origin) or 1.0
        self._Z = Z = (U - self._origin) / self._width
        axes = np.eye(n_var) if axes is None else axes
        axes = axes / (np.sqrt(n_var) * _typical(Z @ axes))
        experience = experience or Experience()
        links = np.eye(n_var) if experience.links is None else experience.links
        tried = experience.kernels()
        kernels = np.array(KERNELS)[tried]
        S = Z @ axes

        with np.errstate(all="ignore"):
            shifts, widths = _scales(Y)
            scaled = _scaled(Y[:, None], shifts, widths)  # points × scales × outputs
            levels = scaled[0]
            wanted = (scaled - levels).reshape(n_points, -1)
            inverses = _inverses(kernels, Z, S, links)
            left_out = inverses[:, :n_points][:, judged] @ wanted
            left_out /= np.diagonal(inverses, axis1=1, axis2=2)[:, judged, None]
            guesses = scaled[judged] - left_out.reshape(len(kernels), -1, *shifts.shape)
            errors = _plain(guesses, shifts, widths) - Y[judged, None]
            sizes = np.abs(errors)
            scores = np.log(sizes + LUCK * sizes.mean(axis=1, keepdims=True) + 1e-300).mean(axis=1)
        scores[:, 0] -= PLAIN_BONUS
        scores[:, 1:] += 0 if may_log else np.inf
        best = (
            experience.regrets(tried, np.where(scores < 1e3, scores, 1e3))
            .reshape(-1, Y.shape[1])
            .argmin(axis=0)
        )
        kernel, scale = np.divmod(best, len(shifts))
        outputs = np.arange(Y.shape[1])
        self.errors = errors[kernel, :, scale, outputs].T
        self._shift, self._unit = shifts[scale, outputs], widths[scale, outputs]
        self._is_plain = not scale.any()

        wanted = (scaled - levels)[:, scale, outputs]
        solution = np.nan_to_num(inverses @ wanted)[kernel, :, outputs].T
        weights, terms = solution[:n_points], Kernel(*kernels[kernel].T[..., None, None])
        self._constant = solution[n_points] + levels[scale, outputs]
        self._linear = solution[n_points + 1 :]
        self._cubic, self._quintic = (
            weights * np.ravel(terms.cubic),
            -weights * np.ravel(terms.quintic),
        )
        first, second = np.nonzero(links)
        own = np.zeros((len(outputs), n_var, n_var))
        own[:, first, second] = weights.T @ (S[:, first] * S[:, second])
        self._quadratic = axes @ (own * (terms.squares * np.eye(n_var) + terms.linked)) @ axes.T
        bowls = terms.bowl * (weights.T @ (Z * Z).sum(axis=1))[:, None, None]
        self._quadratic += bowls * np.eye(n_var)
        for output in np.flatnonzero(full := np.ravel(terms.full)):
            self._quadratic[output] += (Z.T * (full[output] * weights[:, output])) @ Z

    def pin(self, u: np.ndarray, y: np.ndarray) -> None:
        """Shift the models so that they give exactly `y` at `u`, even if they smooth."""
        wanted, given = (_scaled(each, self._shift, self._unit) for each in (y, self.at(u)[0]))
        self._constant = self._constant + wanted - given

    def predict(self, U: np.ndarray) -> np.ndarray:
        Z = (U - self._origin) / self._width
        r = cdist(Z, self._Z)
        cubes = r * r * r
        scaled = cubes @ self._cubic + (cubes * r * r) @ self._quintic + Z @ self._linear
        scaled += ((Z @ self._quadratic) * Z).sum(axis=2).T + self._constant
        return _plain(scaled, self._shift, self._unit)

    def at(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs at one point, and a row of slopes for each."""
        z = (u - self._origin) / self._width
        offsets = z - self._Z
        squares = np.einsum("ij,ij->i", offsets, offsets)
        r, bent = np.sqrt(squares), self._quadratic @ z
        cubic, quintic = self._cubic.T * r, self._quintic.T * (r * squares)
        scaled = (cubic + quintic) @ squares + (bent + self._linear.T) @ z + self._constant
        slopes = ((3 * cubic + 5 * quintic) @ offsets + 2 * bent + self._linear.T) / self._width
        if self._is_plain:
            return scaled, slopes
        values = _plain(scaled, self._shift, self._unit)
        stretch = np.where(self._unit > 0, np.hypot(values - self._shift, self._unit), 1)
        return values, slopes * stretch[:, None]

    def hessian(self, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the Hessian at one point of the weighted sum of the outputs."""
        offsets = (u - self._origin) / self._width - self._Z
        r = np.linalg.norm(offsets, axis=1) + 1e-300
        values, slopes = self.at(u)
        stretch = np.where(self._unit > 0, np.hypot(values - self._shift, self._unit), 1)
        cubic, quintic = self._cubic @ (weights * stretch), self._quintic @ (weights * stretch)
        hessian = (offsets.T * (3 * cubic / r + 15 * quintic * r)) @ offsets
        hessian += np.eye(len(u)) * (3 * cubic @ r + 5 * quintic @ r**3)
        hessian += 2 * np.tensordot(weights * stretch, self._quadratic, axes=1)
        bends = weights * (self._unit > 0) * (values - self._shift) / stretch / stretch
        return hessian / self._width**2 + (slopes.T * bends) @ slopes


def _median_length(rows: np.ndarray) -> float:
    return float(np.sort(np.einsum("ij,ij->i", rows, rows))[len(rows) // 2]) ** 0.5


def _typical(S: np.ndarray) -> np.ndarray:
    """Return the usual size of each column, in which a few far points count little."""
    sizes = np.sqrt((S**2 / np.maximum((S**2).sum(axis=1, keepdims=True), 1e-300)).mean(axis=0))
    sizes *= _median_length(S)
    return np.where(sizes > 1e-9 * sizes.max(), sizes, sizes.max() or 1)  # less is only rounding


def _inverses(kernels: np.ndarray, Z: np.ndarray, S: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Return for each kernel the matrix that turns values into weights and a linear trend."""
    n_points, n_var = Z.shape
    r, squares = cdist(Z, Z), S * S
    pairs = squares[:, :0]
    if np.any(Kernel(*kernels.T).linked):
        first, second = np.nonzero(np.triu(links))
        pairs = S[:, first] * S[:, second] * np.sqrt(links[first, second] * (1 + (first != second)))
    cubes, reach = r * r * r, np.einsum("ij,ij->i", Z, Z)
    blur = np.diag(0.1 + reach**2)  # tuned: far points are followed less closely
    terms = (
        cubes,
        -cubes * r * r,
        squares @ squares.T,
        pairs @ pairs.T,
        (Z @ Z.T) ** 2,
        blur,
        np.outer(reach, reach),
    )
    size = n_points + n_var + 1
    systems = np.zeros((len(kernels), size, size))
    systems[:, :n_points, :n_points] = np.tensordot(kernels, terms, axes=1)
    systems[:, n_points, :n_points] = systems[:, :n_points, n_points] = 1
    systems[:, :n_points, n_points + 1 :], systems[:, n_points + 1 :, :n_points] = Z, Z.T
    diagonals = np.einsum("kii->ki", systems)
    diagonals[:, :n_points] += JITTER * (diagonals[:, :n_points] + reach**1.5 + JITTER)
    diagonals[:, n_points + 1 :] = -JITTER  # for a variable that has not varied
    return np.array(
        [dgetri(*dgetrf(each.T)[:2], lwork=32 * size)[0][:, :n_points] for each in systems]
    )


def _scales(Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shifts and units of the scales to try, a row for each. The first is plain."""
    ladder = np.sort(Y, axis=0)
    low, middle, high = ladder[0], ladder[len(Y) // 2], ladder[-1]
    lead, zero = middle - low + 1e-9 * (high - low), np.zeros(Y.shape[1])
    # A power law is linear in logarithms: that of a positive output, or of a ratio less 1.
    pole = np.where(low > 0, 0, np.where(low > -1, -1, high < 1))
    gaps = np.sort(np.abs(Y - pole), axis=0)
    unit = np.where((low <= pole) & (pole <= high), gaps[len(Y) // 2] / 3, gaps[0] / 1e4)  # tuned
    shifts = [zero, pole, *(low - share * lead for share in SHIFTS)]
    return np.array(shifts), np.array([zero, unit, *(share * lead for share in SHIFTS)])


def _scaled(Y: np.ndarray, shift: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Take a signed logarithm that is linear within `unit` of `shift`, unless `unit` is 0."""
    return np.where(unit > 0, np.arcsinh((Y - shift) / np.where(unit > 0, unit, 1)), Y)


def _plain(scaled: np.ndarray, shift: np.ndarray, unit: np.ndarray) -> np.ndarray:
    exponents = np.minimum(np.maximum(scaled, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    return np.where(unit > 0, shift + unit * np.sinh(exponents), scaled)
