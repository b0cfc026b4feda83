"""Cases and tolerances, against brute force."""

import itertools
import math
import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.jobs.record.corners import Care, Spread, allowance
from pymoo_oa.jobs.record.outcomes import Outcome
from pymoo_oa.jobs.spec.description import Description, Output, Variable
from tests.jobs.subjects import events


def spread_of(function, k, care, outputs=None):
    variables = [Variable(f"x{j:02}", [0, 1], tolerance=0.1) for j in range(k)]
    description, corners = Description(variables, outputs or [Output("y", goal=0)]), {}
    while wanted := (spread := Spread(description, corners)).wanted(care):
        for at in wanted:
            values = np.atleast_1d(function(np.array(at.signs))).tolist()
            names = (each.name for each in description.outputs)
            corners[at] = Outcome("ok", dict(zip(names, values, strict=True)))
    return spread, len(corners), description


@given(st.integers(1, 9), st.integers(0, 999))
def test_the_worst_corners_of_any_monotone_output_are_found(k, seed):
    """Effects of very different sizes, and interactions that dwarf the small ones."""
    rng = np.random.default_rng(seed)
    directions, sizes = rng.choice([-1, 1], k), 10 ** rng.uniform(-3, 0, (3, k))

    def monotone(signs):
        return np.exp(sizes @ (directions * signs)).sum()

    spread, n_runs, _ = spread_of(monotone, k, Care.REPORTED)
    everywhere = [monotone(np.array(each)) for each in itertools.product((-1, 1), repeat=k)]
    assert spread.outcome().ranges["y"] == [min(everywhere), max(everywhere)]
    assert spread.responses("y")[0].is_monotone() and n_runs <= 2 * k + 7


@pytest.mark.parametrize("k", [1, 2, 3, 6, 8, 12, 20])
def test_a_design_takes_about_2k_runs_however_many_limits_there_are(k):
    slopes = np.random.default_rng(k).normal(size=(30, k))
    limits = [Output(f"y{j}", min=-1, max=1) for j in range(30)]
    spread, n_runs, description = spread_of(lambda signs: slopes @ signs, k, Care.ROUTINE, limits)
    assert n_runs <= allowance(description) <= 2 * k + 2
    highest = [ends[1] for ends in spread.outcome().ranges.values()]
    assert highest == pytest.approx(np.abs(slopes).sum(axis=1))


@pytest.mark.parametrize(
    "function", [lambda s: -(s[0] ** 2) + 0.1 * s[1], lambda s: abs(s[0] - s[1]) + 0.1 * s[2]]
)
def test_an_output_that_is_not_monotone_is_found_out(function):
    assert not spread_of(function, 5, Care.REPORTED)[0].responses("y")[0].is_monotone()


def test_shares_follow_the_squares_of_the_effects_and_ignore_an_alias():
    spread = spread_of(lambda s: 3 * s[0] + 4 * s[1] + s[0] * s[1], 3, Care.REPORTED)[0]
    assert spread.shares("y") == {"x01": 0.64, "x00": 0.36, "x02": 0}


DIVIDER = """
[variable]
top = { bounds = [1, 100], log = true, tolerance = "2%" }
low = { bounds = [1, 100], log = true, tolerance = "5%" }
supply = { bounds = [10, 10.1], tolerance = 0.1 }
leak = { bounds = [1, 1.1], tolerance = "20%" }
[case]
cold = { load = 900 }
hot = { load = 300 }
[output]
current = { goal = "min" }
volts = { min = 4.5, max = 5.3 }
"""


def divider(top, low, supply, leak, load):
    below = 1 / (1 / low + leak / load)
    return {"current": supply / (top + below), "volts": supply * below / (top + below)}


def everywhere(design):
    top, low, supply, leak = design.values()
    ends = [0.98 * top, 1.02 * top], [0.95 * low, 1.05 * low], [supply - 0.1, supply + 0.1]
    corners = itertools.product(*ends, [0.8 * leak, 1.2 * leak], [900, 300])
    return {
        name: [divider(*at)[name] for at in copy]
        for name, copy in zip(("current", "volts"), itertools.tee(corners), strict=True)
    }


@pytest.mark.full_models
def test_the_reported_design_holds_in_every_corner_and_the_summary_names_the_worst(job):
    job.write(DIVIDER, divider)
    found = job("--evals", 25, "--json")
    truth, best = everywhere(found["best"]["design"]), found["best"]
    assert best["outputs"]["current"] == pytest.approx(max(truth["current"]), rel=1e-12)
    assert best["ranges"]["volts"] == pytest.approx([min(truth["volts"]), max(truth["volts"])])
    assert 4.5 <= min(truth["volts"]) < max(truth["volts"]) <= 5.3
    assert [each["corner"] for each in found["limits"][:2]] == [
        "hot, leak high, low low, supply low, top high",
        "cold, leak low, low high, supply high, top low",
    ]
    assert found["n_eval"] == 25 and found["n_runs"] == len(job.calls) < 25 * 2 * 11
    assert next(iter(found["scatter"]["volts"])) == "low" and "warnings" not in found
    job("--evals", 25)
    assert job.printed.startswith("25 designs make about 500 runs")
    assert "at hot, leak high" in job.printed and len(job.calls) == found["n_runs"]


def test_a_designs_runs_go_side_by_side_and_a_stop_loses_none_that_ended(job):
    together = threading.Barrier(4, timeout=30)

    def model(**values):
        if job.calls.index(values) < 4:
            together.wait()
        if job.calls.index(values) == 9:
            raise KeyboardInterrupt
        return divider(**values)

    job.write(DIVIDER.replace("min = 4.5, max = 5.3", "max = 20"), model)
    job("--evals", 1, "--workers", 4, status=130)
    n_kept, n_before, job.model = len(events(job.out, "corner")), len(job.calls), divider
    found = job("--evals", 1, "--json")
    assert n_kept >= 6 and len(job.calls) - n_before == found["n_runs"] - n_kept
    assert found["best"]["id"] == 1


CASES = """
[variable.x]
bounds = [0, 4]
[case]
near = { at = 1 }
far = { at = 3 }
"../odd one" = { at = 1.1 }
[output.miss]
goal = "min"
"""


@pytest.mark.parametrize(("over", "x"), [("", 2), ('over = "mean"', 1.7)])
@pytest.mark.full_models
def test_a_goal_takes_its_worst_case_or_the_mean(job, over, x):
    job.write(CASES + over, lambda x, at: {"miss": (x - at) ** 2})
    assert job("--evals", 14, "--json")["best"]["design"]["x"] == pytest.approx(x, abs=1e-3)
    assert set(Counter(each["x"] for each in job.calls).values()) == {3}
    assert len(list((job.out / "runs/1").iterdir())) == 3


def test_a_design_fails_with_any_of_its_cases(job):
    job.write(CASES, lambda x, at: {"miss": 1 / 0 if at == 1 and x < 2 else x})
    assert job("--evals", 8, "--json")["best"]["design"]["x"] >= 2
    assert {each.get("cause") for each in events(job.out, "end")} == {
        *(None, "exit status 1 (at near)")
    }


def test_a_peak_within_the_tolerance_breaks_its_limit_and_gets_a_warning(job):
    text = "[variable.x]\nvalues = [5]\ntolerance = 1\n[output]\nx2 = { goal = 'min' }\n"
    job.write(text + "peak = { max = 0.9 }", lambda x: {"x2": x, "peak": math.cos(x - 5)})
    job(status=1)
    assert "broken: <= 0.9, with 1 at the nominal" in job.printed
    assert "Warning: peak is not monotone" in job.printed


def test_a_new_limit_is_confirmed_by_runs_before_a_design_is_reported(job):
    job.write(DIVIDER.replace("min = 4.5, max = 5.3", ""), divider)
    job("--evals", 8)
    job.edit("volts = {", "volts = { min = 2")
    best = job("--evals", 8, "--json")["best"]
    assert best["outputs"]["volts"] == pytest.approx(
        min(everywhere(best["design"])["volts"]), 1e-12
    )
    job.edit('"5%"', '"1%"')
    job("--evals", 8, status=2)
    assert "other cases or tolerances" in job.notes


def test_a_format_that_would_round_a_corner_away_between_round_bounds_is_refused(job):
    variable = "x = { bounds = [0, 10], tolerance = '1%' }"
    job.write(f"version = 2\n[variable]\n{variable}\n[output.f]\ngoal = 'min'", dict)
    job.edit("inputs.json", "{x:.1f}")
    job(status=2)
    assert "too few digits for its tolerance" in job.notes
