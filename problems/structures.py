"""Two space trusses and a stepped beam. Each `G` is a share of its limit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer

from pymoo_oa.problems.mixed import columns

YOUNG, DENSITY = 1e4, 0.1  # of the trusses, in kips, pounds and inches
CORNERS = ((-1, 1), (1, 1), (1, -1), (-1, -1))


class Truss:
    """Pin-jointed bars in `groups` that share an area. The last four nodes are fixed."""

    def __init__(
        self,
        nodes: Sequence[Sequence[float]],
        groups: Sequence[Sequence[Sequence[int]]],
        load_cases: Sequence[Mapping[int, Sequence[float]]],
    ) -> None:
        group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        start, end = np.concatenate(groups).T
        span = np.array(nodes)[end] - np.array(nodes)[start]
        length = np.linalg.norm(span, axis=1)
        strain = np.zeros((len(length), len(nodes), 3))  # of each bar, as each node moves by 1
        strain[np.arange(len(length)), end] = span / length[:, None] ** 2
        strain[np.arange(len(length)), start] = -span / length[:, None] ** 2
        self._strain = strain[:, :-4].reshape(len(length), -1)
        self._lengths = np.bincount(group_of, length)
        self._stiffness = np.zeros((len(groups), *self._strain.shape[1:] * 2))
        for group, row, bar_length in zip(group_of, self._strain, length, strict=True):
            self._stiffness[group] += YOUNG * bar_length * np.outer(row, row)
        loads = np.zeros((len(nodes) - 4, 3, len(load_cases)))
        for case, forces in enumerate(load_cases):
            loads[list(forces), :, case] = list(forces.values())
        self._loads = loads.reshape(1, -1, len(load_cases))

    def weight(self, areas: np.ndarray) -> np.ndarray:
        return DENSITY * (areas * self._lengths).sum(axis=1)

    def solve(self, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Stresses by design, bar and load case; displacements by design, node's axis and case."""
        # Unlike `@`, einsum gives a design the same last digits in a batch of any size.
        moves = np.linalg.solve(np.einsum("ng,gij->nij", areas, self._stiffness), self._loads)
        return YOUNG * np.einsum("bi,nic->nbc", self._strain, moves), moves


class Truss25(Problem):
    """The lightest 25-bar tower, from eight stock areas. The best known weight is 484.854."""

    AREAS = (*(tenths / 10 for tenths in range(1, 27)), 2.8, 3.0, 3.2, 3.4)
    _GROUPS = (
        "1-2; 1-4 2-3 1-5 2-6; 2-5 2-4 1-3 1-6; 3-6 4-5; 3-4 5-6; "
        "3-10 6-7 4-9 5-8; 3-8 4-7 6-9 5-10; 3-7 4-8 5-9 6-10"
    )

    def __init__(self) -> None:
        variables = {f"area_{i}": Integer(bounds=(0, len(self.AREAS) - 1)) for i in range(1, 9)}
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=25 + 18)
        rings = [(x * a, y * a, z) for a, z in ((37.5, 100), (100, 0)) for x, y in CORNERS]
        groups = [
            [[int(node) - 1 for node in bar.split("-")] for bar in group.split()]
            for group in self._GROUPS.split(";")
        ]
        loads = {0: (1, -10, -10), 1: (0, -10, -10), 2: (0.5, 0, 0), 5: (0.6, 0, 0)}
        self._truss = Truss([(-37.5, 0, 200), (37.5, 0, 200), *rings], groups, [loads])

    def name(self) -> str:
        return "truss-25"

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        areas = np.take(self.AREAS, np.rint(columns(x, *self.vars).T).astype(int, order="C"))
        stresses, moves = self._truss.solve(areas)
        out["F"] = self._truss.weight(areas)
        out["G"] = np.abs(np.hstack([stresses / 40, moves / 0.35])) - 1

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[484.854]])


class Truss72(Problem):
    """The lightest four-storey tower under two load cases. The best known weight is 379.6148.

    From the top down, each storey has the areas of its columns, its faces' diagonals, its top's
    edges and its top's diagonals. With `grouped=False` each bar has an area of its own, and the
    least weight that SLSQP finds is 288.807.
    """

    def __init__(self, grouped: bool = True) -> None:
        n_var = 16 if grouped else 72
        super().__init__(n_var=n_var, n_obj=1, n_ieq_constr=2 * (72 + 8), xl=0.1, xu=4, vtype=float)
        square = ((0, 0), (120, 0), (120, 120), (0, 120))
        nodes = [(x, y, z) for z in (240, 180, 120, 60, 0) for x, y in square]
        edges = [(0, 1), (1, 2), (2, 3), (3, 0)]
        storey = [
            [(a, a + 4) for a in range(4)],
            [bar for a, b in edges for bar in ((a, b + 4), (b, a + 4))],
            edges,
            [(0, 2), (1, 3)],
        ]
        groups = [[(a + top, b + top) for a, b in bars] for top in (0, 4, 8, 12) for bars in storey]
        groups = groups if grouped else [[bar] for group in groups for bar in group]
        self._truss = Truss(nodes, groups, [{0: (5, 5, -5)}, dict.fromkeys(range(4), (0, 0, -5))])

    def name(self) -> str:
        return "truss-72"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        areas = np.ascontiguousarray(x, dtype=float)
        stresses, moves = self._truss.solve(areas)
        sway = moves[:, [0, 1, 3, 4, 6, 7, 9, 10]]  # of the top corners, along x and y
        out["F"] = self._truss.weight(areas)
        out["G"] = np.abs(np.hstack([stresses / 25, sway / 0.25])) - 1

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[379.6148 if self.n_var == 16 else 288.807]])


class Cantilever(Problem):
    """Vanderplaats's beam of 50 segments under a load at its tip. The least volume is 63,704.47.

    The variables are the widths and then the heights, each from the wall to the tip. With
    `n_segments=100` the least volume is 63,678.10.
    """

    def __init__(self, n_segments: int = 50) -> None:
        low, high = np.repeat([1, 5], n_segments), np.repeat([5, 100], n_segments)
        sizes = {"n_var": 2 * n_segments, "n_ieq_constr": 2 * n_segments + 1}
        super().__init__(n_obj=1, xl=low, xu=high, vtype=float, **sizes)

    def name(self) -> str:
        return "cantilever"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        width, height = np.hsplit(np.ascontiguousarray(x, dtype=float), 2)
        load, young, length = 50_000, 2e7, 500 / width.shape[1]
        arm = length * np.arange(width.shape[1], 0, -1)
        inertia = width * height * height * height / 12
        deflection = load / (3 * young) * ((arm**3 - (arm - length) ** 3) / inertia).sum(axis=1)
        stress = 6 * load * arm / (width * height * height)
        out["F"] = length * (width * height).sum(axis=1)
        out["G"] = np.column_stack([stress / 14_000, height / (20 * width), deflection / 2.5]) - 1

    def _calc_pareto_front(self) -> np.ndarray | None:
        least = {100: 63_704.47, 200: 63_678.10}.get(self.n_var)
        return None if least is None else np.array([[least]])
