"""Analysing an experiment: its model, its tests and its best setting."""


class _Unchosen(int):
    """A default value, which can be told from the same number when the user gives it."""


USUAL_ORDER = _Unchosen(2)  # of interactions; the runs may call for one more
