"""Histories of each kind of job, made without a program, for the tests of the report."""

import numpy as np

from pymoo_oa.jobs.record.corners import Care, Spread
from pymoo_oa.jobs.record.journal import History, Outcome, Run
from pymoo_oa.jobs.spec.description import Description, Output, TableSource, Variable
from pymoo_oa.jobs.spec.scoring import completed

MARKUP = "</script><b>it's &amp; $x$"


def history_of(description, designs, function, **settings):
    """`function` takes a design's values, and returns its outputs or a failed outcome."""

    def outcome(values):
        found = function(**values)
        return found if isinstance(found, Outcome) else Outcome("ok", found, seconds=1.5)

    runs = []
    for number, design in enumerate(designs, start=1):
        corners = {}
        spread = Spread(description, corners)
        while description.cases and (wanted := spread.wanted(Care.REPORTED)):
            for at in wanted:
                corners[at] = outcome(
                    description.inputs(at.applied_to(design, description), at.case)
                )
        runs.append(Run(number, design, spread.outcome() if corners else outcome(design), corners))
    return History(description, runs, settings=settings)


def scattered(description, n, seed=1):
    low, high = np.transpose([each.ends for each in description.variables])
    return list(
        map(description.design, np.random.default_rng(seed).uniform(low, high, (n, len(low))))
    )


def beam(n=60, goals=("mass",), stress=200, breaks=lambda h, b: h > 9 * b):
    variables = [
        Variable("h", [10, 60], unit="mm"),
        Variable("b", [4, 30], unit="mm"),
        Variable("material", choices=["steel", MARKUP]),
    ]
    units = {"mass": "kg", "sag": "mm", "cost": "€", "depth": "mm"}
    outputs = [Output(name, "min" if name in goals else None, unit=u) for name, u in units.items()]
    description = Description(variables, [*outputs, Output("stress", max=stress, unit="MPa")])

    def simulate(h, b, material):
        if breaks(h, b):
            return Outcome("failed", cause="exit status 3", detail=f"meshing\n{MARKUP} is too thin")
        density, young, price = (7.8, 210, 1) if material == "steel" else (2.7, 70, 4)
        mass, sag = density * h * b / 1000, 2e7 / (young * b * h**3)
        return {
            "mass": mass,
            "sag": sag,
            "cost": price * mass + 30 / b,
            "depth": h,
            "stress": 1e6 / (b * h**2),
        }

    start = {"h": 50.0, "b": 20.0, "material": "steel"}
    return history_of(description, [start, *scattered(description, n - 1)], simulate, start=start)


def decay():
    times = np.linspace(0, 5, 21)
    measured = 3 * np.exp(-times / 1.5) + np.random.default_rng(1).normal(0, 0.05, 21)
    description = Description(
        [Variable("size", [1, 5], unit="V"), Variable("tau", [0.5, 4], unit="s")],
        [Output("misfit", "min", formula="rms(interp(lab.t, out.t, out.v) - lab.v)", unit="V")],
        tables=[
            TableSource("out"),
            TableSource("lab", data={"t": list(times), "v": list(measured)}),
        ],
    )

    def simulate(size, tau):
        columns = {"out.t": times[None], "out.v": size * np.exp(-times[None] / tau)}
        outputs, raw, _ = completed(description, {"size": size, "tau": tau}, {}, columns=columns)
        return Outcome("ok", outputs, raw=raw)

    return history_of(description, [*scattered(description, 19), {"size": 3, "tau": 1.5}], simulate)


def divider():
    resistors = [
        Variable(name, [1, 9], unit="kΩ", tolerance=0.05, relative=True) for name in ("R1", "R2")
    ]
    outputs = [Output("current", "min", unit="mA"), Output("out", min=2, max=3.2, unit="V")]
    description = Description(resistors, outputs, cases={"low": {"v": 4.8}, "high": {"v": 5.2}})
    designs = [*scattered(description, 19), {"R1": 8.5, "R2": 9}]
    return history_of(
        description,
        designs,
        lambda R1, R2, v: {"current": v / (R1 + R2), "out": v * R2 / (R1 + R2)},
    )


KINDS = {
    "one goal": beam,
    "two goals": lambda: beam(goals=("mass", "sag")),
    "four goals": lambda: beam(goals=("mass", "sag", "cost", "depth")),
    "a fit": decay,
    "tolerances": divider,
    "nothing feasible": lambda: beam(stress=5),
    "all failed": lambda: beam(10, breaks=lambda h, b: True),
}
