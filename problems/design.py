"""Classic design problems. Each `G` is a share of its limit, so violations can be added up."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_oa.core import checks


class WeldedBeam(Problem):
    """The cheapest welded cantilever that bears its load. The best known cost is 1.724852."""

    def __init__(self) -> None:
        low, high = np.full(4, 0.1), np.array([2, 10, 10, 2])
        super().__init__(n_var=4, n_obj=1, n_ieq_constr=7, xl=low, xu=high, vtype=float)
        self.var_names = ["weld_size", "weld_length", "bar_height", "bar_thickness"]

    def name(self) -> str:
        return "welded-beam"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        weld, length, height, thickness = np.array(np.transpose(x), dtype=float, order="C")
        load, span, young, rigidity = 6000, 14, 30e6, 12e6

        throat = np.sqrt(2) * weld * length
        radius = np.sqrt(length**2 + (weld + height) ** 2) / 2
        polar_moment = 2 * throat * (length**2 / 12 + (weld + height) ** 2 / 4)
        direct, torsion = load / throat, load * (span + length / 2) * radius / polar_moment
        shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
        bending = 6 * load * span / (thickness * height**2)
        deflection = 4 * load * span**3 / (young * thickness * height**3)
        buckling_load = 4.013 * young * height * thickness**3 / (6 * span**2)
        buckling_load *= 1 - height / (2 * span) * np.sqrt(young / (4 * rigidity))
        bar_cost = 0.04811 * height * thickness * (span + length)

        out["F"] = 1.10471 * weld**2 * length + bar_cost
        out["G"] = np.array(
            [
                shear / 13600 - 1,
                bending / 30000 - 1,
                deflection / 0.25 - 1,
                weld / thickness - 1,
                1 - weld / 0.125,
                (0.10471 * weld**2 + bar_cost) / 5 - 1,
                1 - buckling_load / load,
            ]
        ).T

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[1.724852]])


class Spring(Problem):
    """The lightest coil spring that meets four limits. The best known weight is 0.012665233."""

    def __init__(self) -> None:
        low, high = np.array([0.05, 0.25, 2]), np.array([2, 1.3, 15])
        super().__init__(n_var=3, n_obj=1, n_ieq_constr=4, xl=low, xu=high, vtype=float)
        self.var_names = ["wire_diameter", "coil_diameter", "coils"]

    def name(self) -> str:
        return "spring"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        wire, coil, turns = np.array(np.transpose(x), dtype=float, order="C")
        with np.errstate(divide="ignore"):  # infinite where the wire is as thick as the coil
            shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire))
        out["F"] = (turns + 2) * coil * wire**2
        out["G"] = np.array(
            [
                1 - coil**3 * turns / (71785 * wire**4),  # deflection
                1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
                (wire + coil) / 1.5 - 1,  # outer diameter
                shear + 1 / (5108 * wire**2) - 1,
            ]
        ).T

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[0.012665233]])


# Up to four atoms, every pair can sit at the bottom of its well.
LOWEST_ENERGIES = {2: -1.0, 3: -3.0, 4: -6.0, 7: -16.505384, 10: -28.422532}


class LennardJones(Problem):
    """The energy of a cluster, Σ r⁻¹² − 2r⁻⁶ over pairs. Each atom has x, y and z in ±4."""

    def __init__(self, n_atoms: int = 10) -> None:
        self.n_atoms = checks.whole_number("n_atoms", n_atoms, minimum=2)
        super().__init__(n_var=3 * self.n_atoms, n_obj=1, xl=-4, xu=4, vtype=float)
        self._pairs = np.triu_indices(self.n_atoms, k=1)

    def name(self) -> str:
        return "lennard-jones"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        atoms = np.asarray(x, dtype=float).reshape(len(x), self.n_atoms, 3).transpose(2, 0, 1)
        first, second = self._pairs
        dx, dy, dz = atoms.take(first, axis=2) - atoms.take(second, axis=2)
        squared = dx * dx + dy * dy + dz * dz
        with np.errstate(divide="ignore", over="ignore"):  # infinite where two atoms coincide
            attraction = 1 / (squared * squared * squared)
            out["F"] = (attraction * (attraction - 2)).sum(axis=1)

    def _calc_pareto_front(self) -> np.ndarray | None:
        energy = LOWEST_ENERGIES.get(self.n_atoms)
        return None if energy is None else np.array([[energy]])
