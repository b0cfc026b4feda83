"""The effects and the limits in a job's report, against answers worked out by hand."""

import numpy as np
import pytest

from pymoo_oa.jobs.record.journal import History, Outcome, Run
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.record.summary import as_json
from pymoo_oa.jobs.report import contents
from pymoo_oa.jobs.report.influence import Model
from pymoo_oa.jobs.spec.description import Description, Output, Variable, VariableLimit


def history_of(X, function):
    variables = [Variable(name, [-1, 1]) for name in "abc"] + [Variable("m", choices=list("pqr"))]
    description = Description(variables, [Output("y", "min")])
    designs = list(map(description.design, X))
    runs = [Run(k, each, Outcome("ok", {"y": function(**each)})) for k, each in enumerate(designs)]
    return History(description, runs)


def scattered(n):
    rng = np.random.default_rng(1)
    return np.column_stack([rng.uniform(-1, 1, (n, 3)), rng.integers(3, size=n)])


def test_effects_are_the_shares_of_the_variance():
    """The variances of 3a, 3ab and a choice of 0, 3 or 0 are 3, 1 and 2."""
    history = history_of(scattered(120), lambda a, b, c, m: 3 * a + 3 * a * b + 3 * (m == "q"))
    effects = Model(history).effects("y")
    assert effects.relative_error < 0.05
    assert list(effects.alone.values()) == pytest.approx([3 / 6, 0, 0, 2 / 6], abs=0.04)
    assert list(effects.total.values()) == pytest.approx([4 / 6, 1 / 6, 0, 2 / 6], abs=0.04)
    assert effects.pairs.pop(("a", "b")) == pytest.approx(1 / 6, abs=0.04)
    assert not effects.pairs
    assert effects.curves["m"][1] == pytest.approx([0, 3, 0], abs=0.1)


def test_an_output_that_spans_decades_is_judged_by_its_logarithm():
    history = history_of(scattered(60), lambda a, b, c, m: 10 ** (2 * a + b + np.sin(2 * c) / 9))
    effects = Model(history).effects("y")
    assert effects.is_log and not effects.pairs
    assert list(effects.total.values()) == pytest.approx([0.8, 0.2, 0, 0], abs=0.04)


def test_a_poor_model_is_withheld_even_if_each_run_has_a_close_neighbour():
    X = np.vstack([scattered(60) * [scale, 1, 1, 1] for scale in (1, 1 - 1e-7, 1 - 2e-7)])
    parts = list(contents.parts_of(history_of(X, lambda a, b, c, m: np.sin(900 * (a + b * c)))))
    assert "cross-validated error" in str(parts[-1]) and "withheld" in str(parts[-1])
    assert "there are 5" in str(list(contents.parts_of(history_of(X[:5], lambda a, **_: a)))[-1])


def test_the_best_design_is_feasible_and_its_limits_are_judged():
    outputs = [Output("y", "max"), Output("s", max=350), Output("t", min=1)]
    variables = [Variable("a", [0, 2]), Variable("b", [0, 2])]
    history = History(
        Description(variables, outputs, [VariableLimit("sum", {"a": 1, "b": 1}, max=3)])
    )
    for number, (y, s) in enumerate([(9, 351), (5, 349.9), (4, 100)]):
        history.runs.append(Run(number, {"a": 2, "b": 1}, Outcome("ok", {"y": y, "s": s, "t": 2})))
    summary = as_json(Standing(history))
    states = {each["name"]: each["state"] for each in summary["limits"]}
    assert summary["best"]["id"] == 1 and summary["feasible"]
    assert states == {"s": "binds", "t": "slack", "sum": "binds", "a": "binds"}
    del history.runs[1:]
    assert as_json(Standing(history))["limits"][0]["state"] == "broken"
