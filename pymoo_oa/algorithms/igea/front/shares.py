"""How the kinds of turn share the evaluations of a run with several objectives."""

from collections import Counter

import numpy as np

# The least share that each kind gets. The rest goes by their gains. All of it is tuned.
LEAST = {
    "breed": 0.25,
    "descend": 0.03,
    "restart": 0.08,
    "scan": 0.04,
    "evolve": 0.2,
    "refine": 0.03,
}
KEPT = 0.5  # the weight of a kind's record, after each of its turns
AGEING = 2  # gains grow rarer, so an old one fades with this power of the evaluations so far
LEVEL = 0.01  # a pursuit that ends within this share of the front's extent has only matched it
CALMING = 0.4  # on the pursuits' least shares, after an evolution that has only matched the front


class Shares:
    """Keeps what each kind of turn has lately gained for its cost, and what it is owed."""

    def __init__(self) -> None:
        self.turns: Counter[str] = Counter()
        self._gains, self._costs, self._owed = np.zeros((3, len(LEAST)))
        self._spent, self._suspicion = 0, 1.0

    def most_owed(self, kinds: list[str]) -> str:
        return max(kinds, key=dict(zip(LEAST, self._owed, strict=True)).__getitem__)

    def note_advance(self, kind: str, advance: float) -> None:
        """Revise the suspicion that a better front exists, by where a pursuit has ended.

        If a search of the whole box only finds the front again, breeding deserves more.
        """
        if advance > LEVEL:
            self._suspicion = 1
        elif advance > -LEVEL and kind == "evolve":
            self._suspicion *= CALMING

    def book(self, kind: str, gain: float, cost: int) -> None:
        """Record a turn, and deal out its cost as credit to all kinds, by their shares."""
        place, least = list(LEAST).index(kind), np.array(list(LEAST.values()))
        least[1:] *= self._suspicion  # all but the first, breeding, are pursuits
        self.turns[kind] += 1
        self._spent += cost
        self._gains *= (1 - cost / self._spent) ** AGEING
        self._gains[place] = KEPT * self._gains[place] + gain
        self._costs[place] = KEPT * self._costs[place] + cost
        rates = self._gains / np.maximum(self._costs, 1) + 1e-300
        self._owed += cost * (least + (1 - least.sum()) * rates / rates.sum())
        self._owed[place] -= cost
