"""Which point of the front the models work from next, how far they may go, and in what way."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pymoo_oa.core.points import Points

from .forecast import Prospect
from .outline import Outline

# The trust regions. A radius is a share of the box's diagonal.
FIRST_RADIUS, LEAST_RADIUS = 0.2, 1e-9  # tuned
GOOD_RATIO = 0.3  # tuned: a step that gains this share of its promise widens the region
WIDER, KEPT, NARROWER = 2, 0.85, 0.6  # tuned: times the step; times the radius, the last two
RETRY_RADIUS = 0.6  # tuned: of a step that broke a constraint, for the way back

# Whose turn it is.
FADING = 0.6  # tuned: a point's claim, after each failure
CHANCE = 0.7  # tuned: the deviation of the logarithm of a random factor on each claim
WORTHY = 0.15  # tuned: a step fails unless it adds this share of what its centre adds
WIDE_FAILURE = 0.3  # tuned: a wide step's failure says less about its centre than a near one's
FORGIVEN = 0.5  # tuned: the share of its centre's failures that a worthy new point is spared

# The kinds of step.
LEAST_SHARES, FIRST_MERITS = (0.1, 0.15, 0.04, 0.04), (0.4, 0.2, 0.2, 0.1)  # tuned
LEARNING = 0.2  # tuned: the weight of the latest step in its kind's merit
LEAST_REWARD = (0.02, 0.003, 0.01, 0.005)  # tuned: of a step that gains nothing, by its kind
N_PLAIN_STEPS = 10  # tuned: the first steps are all near or wide ones
TRADES_PRIOR = (0.3, 0.6)  # tuned: strays of a variable that traded objectives, and that did not

# How far a prediction is believed when it beats an objective's best value.
CREDIT_LEARNING, LEAST_CREDIT = 0.5, 0.01  # tuned: the latest such step's weight; and a floor
AT_FLOOR = 1e-4  # tuned: of the front's extent; a value so near the best one has reached it


class Kind(IntEnum):
    NEAR = 0  # within the centre's trust region
    WIDE = 1  # by models of a larger part of the box, which smooth over small bumps
    PART = 2  # like a near one, but only some variables move
    STRAY = 3  # without models, to a far value of one variable


class Site(NamedTuple):
    """The radius of a point's trust region, and how often steps from it have failed."""

    radius: float = FIRST_RADIUS
    failures: float = 0


class Attempt(NamedTuple):
    """One step from a centre, and the front as it was when the step was planned."""

    kind: Kind
    centre: Points
    site: Site
    outline: Outline
    length: float  # as a share of the box's diagonal
    prospect: Prospect | None = None


class Sites:
    """Keeps a trust region for each point, and a record of each kind of step."""

    def __init__(self, n_var: int, n_obj: int) -> None:
        self._sites: dict[bytes, Site] = {}
        self._retry: Points | None = None  # a promising point that broke a constraint
        self._merits, self._n_chosen = np.array(FIRST_MERITS), 0
        self.trades = np.tile(TRADES_PRIOR, (n_var, 1)).T  # a column for each variable
        self.credit = np.ones(n_obj)

    def choose(self, outline: Outline, rng: np.random.Generator) -> Attempt:
        """Draw a kind of step, and a centre that adds much hypervolume and has seldom failed."""
        failures = np.array([self._of(x).failures for x in outline.points.X])
        claims = outline.contributions * FADING**failures * rng.lognormal(0, CHANCE, len(outline))
        shares = self._merits / self._merits.sum() * (1 - sum(LEAST_SHARES)) + LEAST_SHARES
        shares[Kind.PART :] *= self._n_chosen >= N_PLAIN_STEPS
        kind = Kind(rng.choice(len(Kind), p=shares / shares.sum()))
        centre = outline.points.take([claims.argmax()])
        if self._retry is not None:
            centre, kind, self._retry = self._retry, Kind.NEAR, None
        self._n_chosen += 1
        site = self._of(centre.X)
        return Attempt(kind, centre, site, outline, site.radius / 2)

    def learn(self, attempt: Attempt, told: Points) -> None:
        """Revise the kind's record, and the trust regions of the centre and of the new point."""
        kind, centre, (radius, failures), outline, length, prospect = attempt
        if prospect and told.value[0] < np.inf:
            self._revise_credit(-outline.scale(prospect.F), -outline.scale(told.F[0]))
        if_allowed = max(outline.exact_gains(told.F)[0], 0) * (told.value[0] < np.inf)
        gain, typical = if_allowed * (told.violation[0] == 0), outline.contributions.mean()
        promise = prospect.gain if prospect else np.inf
        if not outline.is_feasible:  # then any step towards the feasible side is a full success
            gain, promise = typical * (told.key() < outline.points.key()), typical
        own = outline.contributions[(centre.X == outline.points.X).all(axis=1)]
        is_worthy = gain > WORTHY * (own[0] if len(own) else typical)
        reward = min(gain / typical, 1) + LEAST_REWARD[kind]
        self._merits[kind] += LEARNING * (reward - self._merits[kind])
        if kind is Kind.STRAY:
            changes, is_moved = (told.F - centre.F)[0], (told.X != centre.X)[0]
            self.trades[0 if changes.min() < 0 < changes.max() else 1] += is_moved
            self._sites[told.X.tobytes()] = Site(failures=0 if is_worthy else failures)
            return
        if gain > GOOD_RATIO * promise:
            radius = max(min(WIDER * length, 1), KEPT * radius)
        elif kind is not Kind.WIDE:
            radius = max(min(radius, length) * (gain > 0), NARROWER * radius, LEAST_RADIUS)
        failures += 0 if is_worthy else WIDE_FAILURE if kind is Kind.WIDE else 1
        self._sites[centre.X.tobytes()] = Site(radius, failures)
        new = Site(radius, failures * (1 - FORGIVEN * is_worthy))
        is_closing_in = not 0 < centre.violation[0] < 2 * told.violation[0]
        if not gain and if_allowed > GOOD_RATIO * promise and is_closing_in:
            self._retry, new = (
                told,
                Site(RETRY_RADIUS * max(length, radius / 2), attempt.site.failures),
            )
        self._sites[told.X.tobytes()] = new

    def _revise_credit(self, promised: np.ndarray, gained: np.ndarray) -> None:
        """Learn what share of a predicted lead over each objective's best value comes true.

        Many objectives have a floor, such as 0, that their models keep promising to break. A step
        that ends well above the best value shows only a poor model, and no floor.
        """
        kept = np.clip(gained / np.maximum(promised / self.credit, 1e-300), LEAST_CREDIT, 1)
        is_telling = (promised > 0) & (gained > -AT_FLOOR)
        self.credit += CREDIT_LEARNING * is_telling * (kept - self.credit)

    def _of(self, x: np.ndarray) -> Site:
        return self._sites.get(x.tobytes(), Site())
