"""The problems of the stored samples of format 1, which name this module."""

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real


class Bracket(ElementwiseProblem):
    """A variable of each kind, a constraint, and a further output."""

    def __init__(self):
        variables = {
            "width": Real(bounds=(1, 5)),
            "height": Real(bounds=(1, 5)),
            "ribs": Integer(bounds=(0, 6)),
            "metal": Choice(options=["steel", "brass", "zinc"]),
            "coated": Binary(),
        }
        super().__init__(vars=variables, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        area = x["width"] * x["height"]
        out["F"] = area * len(x["metal"]) + x["ribs"] + np.sin(x["width"]) + x["coated"]
        out["G"] = 9 - area - x["ribs"]
        out["area"] = area
