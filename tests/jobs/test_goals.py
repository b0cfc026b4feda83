"""Noise, several goals and formulas, in the command and in `optimize`."""

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy.optimize import curve_fit

from pymoo_oa import IGEA, Composite, LeastSquares, Minimax
from pymoo_oa.jobs.record.folder import history_in
from pymoo_oa.jobs.record.standing import Standing
from tests.jobs.subjects import Bowl, designs, events
from tests.jobs.test_optimize import run

NOISY = """
noisy = true
[variable.kind]
choices = ["steady", "wild", "risky"]
[output]
cost = { goal = "min" }
heat = { max = 10 }
"""


def test_under_noise_the_summary_gives_the_mean_the_count_and_the_error(job):
    rng, seen = np.random.default_rng(1), []
    kinds = {"steady": ([1, 9], 0.1), "wild": ([5, 9], 2.5), "risky": ([0, 11], 1)}

    def model(kind):
        seen.append((kind, *rng.normal(*kinds[kind])))
        return {"cost": seen[-1][1], "heat": seen[-1][2]}

    job.write(NOISY, model)
    found = job("--evals", 40, "--json")
    runs, best = pd.DataFrame([each[1:] for each in seen if each[0] == "steady"]), found["best"]
    assert best["design"] == {"kind": "steady"} and best["count"] == len(runs) > 1
    assert list(best["outputs"].values()) == pytest.approx(runs.mean().tolist())
    assert list(best["errors"].values()) == pytest.approx(runs.sem().tolist())
    assert found["limits"][0]["error"] == best["errors"]["heat"]
    job("--evals", 40)
    assert f"means of its {len(runs)} runs" in job.printed
    assert f"{runs[0].mean():.6g} ± {runs[0].sem():.2g}" in job.printed


@pytest.mark.parametrize("stop", [{}, {"target": 0.2}])
def test_under_noise_the_result_agrees_with_the_folder(tmp_path, stop):
    rng = np.random.default_rng(0)

    class Shaky(Bowl):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] += 0.02 * rng.normal()

    result = run(Shaky(), IGEA(noisy=True), 60, workers=3, out=tmp_path, **stop)
    best = Standing(history_in(tmp_path)).best
    assert (
        result.X.tolist() == list(best.design.values()) and result.n_runs == len(best.repeats) > 1
    )
    assert [result.F[0], result.error[0]] == pytest.approx(
        [best.outcome.outputs["F"], best.errors["F"]]
    )


def test_a_flag_that_passes_does_not_bind(job):
    text = "[variable.x]\nbounds = [0, 1]\n[output]\nf = { goal = 'min' }\nfine = { min = 1 }"
    job.write(text, lambda x: {"f": (x - 0.5) ** 2, "fine": int(x > 0.2)})
    assert job("--evals", 9, "--json")["limits"][0]["state"] == "slack"


def non_dominated(F):
    return sorted(a for a in F if not any(b != a and np.less_equal(b, a).all() for b in F))


def test_several_goals_give_the_front_and_a_stated_compromise(job):
    text = "[variable]\nx = { bounds = [0, 1] }\ny = { bounds = [0, 1] }\n[output]\n"
    outputs = "a = { goal = 'min' }\nb = { goal = 'max' }\nc = { max = 0.9 }"
    job.write(text + outputs, lambda x, y: {"a": x + y, "b": 100 * (x - y), "c": x})
    found = job("--evals", 30, "--workers", 3, "--json")
    feasible = {
        (at["x"] + at["y"], 100 * (at["y"] - at["x"])) for at in job.calls if at["x"] <= 0.9
    }
    front = [(each["outputs"]["a"], -each["outputs"]["b"]) for each in found["front"]]
    assert front == non_dominated(feasible) and len(front) > 4
    shares = ((front - np.min(front, axis=0)) / np.ptp(front, axis=0)).max(axis=1)
    assert found["best"] == found["front"][shares.argmin()] and "worst goal" in found["compromise"]
    assert pd.read_csv(job.out / "front.csv")["id"].tolist() == [e["id"] for e in found["front"]]
    job("--evals", 30)
    assert f"The front has {len(front)} designs" in job.printed and "The compromise" in job.printed
    job.edit("goal = 'max'", "")
    assert "front" not in job("--evals", 30, "--json") and not (job.out / "front.csv").exists()


@pytest.mark.parametrize("algorithm", [IGEA(), NSGA2(pop_size=8)], ids=["IGEA", "NSGA2"])
def test_optimize_gives_the_front_of_all_runs(tmp_path, algorithm):
    for budget in (20, 35):
        result = run(get_problem("bnh"), algorithm, budget, workers=4, out=tmp_path)
    F, G = get_problem("bnh").evaluate(np.array(designs(tmp_path)))
    assert len(F) == 35 and len(pd.read_csv(tmp_path / "front.csv")) == len(result.X)
    assert sorted(result.F.tolist()) == non_dominated(F[(G <= 0).all(axis=1)].tolist())


TIMES = np.linspace(0, 4, 12)
DATA = 3 * np.exp(-0.7 * TIMES) + 0.02 * np.sin(9 * TIMES)
BOX = {"xl": [0.1, 0.01], "xu": [10, 5]}


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES) - DATA


@pytest.mark.full_models
def test_a_fits_standard_errors_are_those_of_curve_fit_in_the_users_units(job):
    text = "[variable]\na = { bounds = [0.1, 10], log = true }\nk = { bounds = [0.01, 5] }\n"
    pd.DataFrame({"t": TIMES, "y": DATA}).to_csv(job.path.with_name("lab.csv"), index=False)
    text += "[table.lab]\ndata = 'lab.csv'\n[output]\nsize = {}\nrate = {}\n"
    text += "miss = { formula = 'rms(size * exp(-rate * lab.t) - lab.y)', goal = 'min' }"
    job.write(text, lambda a, k: {"size": a, "rate": k})
    errors = job("--evals", 20, "--json")["fit"]["errors"]
    covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), TIMES, DATA)[1]
    assert list(errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.02)
    job("--evals", 20)
    assert f"± {errors['k']:.2g}" in job.printed


@pytest.mark.parametrize("kind", [LeastSquares, Minimax])
def test_one_worker_runs_a_formula_as_minimize_does_and_keeps_the_outputs(tmp_path, kind):
    def problem():
        return kind(decay, constraints=lambda X, Y: Y[:, :3] - 1, **BOX)

    alone = minimize(problem(), IGEA(noisy=False), ("n_eval", 16), seed=1)
    for _ in range(2):
        result = run(problem(), IGEA(), 16, out=tmp_path)
        assert np.array_equal(result.X, alone.X) and np.array_equal(result.Y, decay(result.X))
    runs = history_in(tmp_path).runs
    assert all(each.outcome.raw["Y"] == decay([*each.design.values()]).tolist() for each in runs)
    for source in (tmp_path, tmp_path / "evaluations.csv"):
        assert run(problem(), IGEA(), 1, earlier=source).F <= result.F and result.G.shape == (3,)


def test_a_formula_that_raises_loses_no_run_and_a_changed_one_scores_them_anew(tmp_path):
    calls = []

    def go(objective, budget):
        problem = Composite(lambda x: calls.append(x) or decay(x), objective, **BOX)
        return run(problem, IGEA(), budget, workers=3, out=tmp_path)

    for _ in range(2):
        with pytest.raises(ValueError, match="IndexError"):
            go(lambda X, Y: Y[:, 99], 12)
    assert 0 < len(calls) == len(events(tmp_path, "end")) <= 3
    for column in (0, 5):
        with pytest.warns(UserWarning, match="scored anew"):
            result = go(lambda X, Y, column=column: abs(Y[:, column]), 12)
        assert len(calls) == 12 and result.F[0] == min(abs(decay(x)[column]) for x in calls)


def test_outputs_that_change_in_length_end_the_job_and_are_kept(tmp_path):
    problem = LeastSquares(lambda x: decay(x)[: 12 - (len(events(tmp_path, "end")) == 2)], **BOX)
    with pytest.raises(ValueError, match="gave 12 outputs before, but 11"):
        run(problem, IGEA(), 12, out=tmp_path)
    run(LeastSquares(decay, **BOX), IGEA(), 6, out=tmp_path)
    assert [len(each["raw"]["Y"]) for each in events(tmp_path, "end")] == [12, 12, 11, 12, 12, 12]
