"""Design problems with whole numbers and choices. Each constraint is a share of its limit."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real


def columns(points: Any, *keys: str) -> np.ndarray:
    """Collect the numbers that the dicts `points` hold under `keys`, with a row for each key."""
    return np.array([[point[key] for point in points] for key in keys], dtype=float)


class CoilSpring(Problem):
    """Sandgren's spring of least volume, wound from stock wire. The best known is 2.658559."""

    WIRES = (0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5)

    def __init__(self) -> None:
        variables = {
            "coils": Integer(bounds=(1, 70)),
            "coil_diameter": Real(bounds=(0.6, 3.0)),
            "wire": Integer(bounds=(0, len(self.WIRES) - 1)),
        }
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=5)

    def name(self) -> str:
        return "coil-spring"

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        turns, coil, stock = columns(x, "coils", "coil_diameter", "wire")
        wire = np.take(self.WIRES, np.rint(stock).astype(int))
        index = coil / wire
        stiffness = 11.5e6 * wire**4 / (8 * turns * coil**3)
        wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
        out["F"] = np.pi**2 * coil * wire**2 * (turns + 2) / 4
        out["G"] = np.array(
            [
                8000 * wahl_factor * coil / (np.pi * wire**3) / 189000 - 1,  # shear
                (1000 / stiffness + 1.05 * (turns + 2) * wire) / 14 - 1,  # free length
                1 - index / 3,
                300 / stiffness / 6 - 1,  # deflection under the preload
                1 - 700 / stiffness / 1.25,  # travel from there to the full load
            ]
        ).T

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[2.658559]])


# Cost for each volume, stiffness and strength.
MATERIALS = {"steel": (7.8, 210, 350), "aluminium": (2.7, 70, 200), "titanium": (11.25, 110, 800)}


class Bracket(Problem):
    """An invented ribbed bracket, with a choice of material. The least cost is 0.9110466."""

    def __init__(self) -> None:
        variables = {
            "thickness": Real(bounds=(1.0, 10.0)),
            "width": Real(bounds=(20.0, 200.0)),
            "height": Real(bounds=(5.0, 60.0)),
            "radius": Real(bounds=(1.0, 20.0)),
            "ribs": Integer(bounds=(1, 8)),
            "bolts": Integer(bounds=(2, 12)),
            "material": Choice(options=list(MATERIALS)),
        }
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=3)

    def name(self) -> str:
        return "bracket"

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        thickness, width, height, radius, ribs, bolts = columns(x, *list(self.vars)[:-1])
        price, young, strength = np.reshape([MATERIALS[each["material"]] for each in x], (-1, 3)).T
        inertia = width * thickness**3 / 12 + ribs * thickness * height**3 / 24
        metal = price * thickness * (width + ribs * height / 2) / 1000
        out["F"] = metal + 0.05 * bolts + 0.002 * (radius - 6) ** 2
        out["G"] = np.array(
            [
                2e5 * height * (1 + 1 / radius) / inertia / strength - 1,
                2e6 / (young * inertia) - 1,  # deflection
                1 - bolts * np.sqrt(thickness) / 5,  # the joint
            ]
        ).T

    def _calc_pareto_front(self) -> np.ndarray:
        return np.array([[0.9110466]])
