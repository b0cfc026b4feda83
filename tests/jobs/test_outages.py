"""Faults of the surroundings, retries, and the ways in which a job stops."""

import itertools
import time

import pandas as pd
import pytest

from pymoo_oa.jobs.record.folder import history_in
from tests.jobs.subjects import designs, events, until

BOWL = """
[variable]
x = { bounds = [0, 1] }
y = { bounds = [0, 1] }
[output.f]
goal = "min"
"""
GRID = BOWL.replace("bounds = [0, 1]", "bounds = [1, 2], integer = true")


def bowl(x, y):
    return {"f": (x - 0.3) ** 2 + (y - 0.3) ** 2}


def down_after(n_calls):
    count = itertools.count(1)

    def model(**values):
        if next(count) > n_calls:
            raise ArithmeticError("no licence")
        return bowl(**values)

    return model


@pytest.mark.parametrize(("budget", "workers"), [(100, 1), (100, 4), (11, 1)])
def test_an_outage_stops_the_job_and_costs_no_budget(job, budget, workers):
    job.write(BOWL, down_after(8))
    job("--evals", budget, "--workers", workers, status=1)
    assert "its design fails now" in job.notes and "no licence" in job.notes
    assert pd.read_csv(job.out / "evaluations.csv")["status"].tolist() == ["ok"] * 8
    assert len(job.calls) <= 8 + 5 + 2 * workers
    job("--evals", budget, status=1)  # it is still down
    failed, job.model = set(designs(job.out)), bowl
    found = job("--evals", 25, "--json")
    assert (found["n_eval"], found["n_failed"]) == (25, 0)
    assert failed <= {tuple(run.design.values()) for run in history_in(job.out).runs}


def test_a_run_that_began_before_the_outage_does_not_hide_it(job):
    def model(**values):
        if (place := job.calls.index(values)) == 1:
            until(lambda: len(events(job.out, "end")) >= 4)
        if place > 1:
            raise ArithmeticError("no licence")
        return bowl(**values)

    job.write(BOWL, lambda **values: model(**values) if job.calls.count(values) == 1 else 1 / 0)
    job("--workers", 2, status=1)
    assert pd.read_csv(job.out / "evaluations.csv")["status"].tolist() == ["ok"] * 2


def test_a_streak_of_bad_designs_counts_and_the_job_goes_on(job):
    job.write(BOWL, lambda **x: 1 / 0 if 2 <= job.calls.index(x) < 10 else bowl(**x))
    found = job("--evals", 14, "--json")
    assert (found["n_eval"], found["n_failed"], len(job.calls)) == (14, 7, 15)
    assert [each["status"] for each in events(job.out, "check")] == ["ok"]


def test_failed_designs_are_run_again_on_request(job):
    job.write(GRID, lambda x, y: bowl(x, y) if x * y > 1 else 1 / 0)
    job("--evals", 4)
    assert "--retry-failed" in job.printed
    job.model = bowl
    assert job("--evals", 4, "--json")["n_failed"] == 1
    found = job("--evals", 3, "--retry-failed", "--json")
    assert found["best"]["design"] == {"x": 1, "y": 1} and len(job.calls) == 5
    assert (found["n_eval"], found["n_failed"]) == (4, 0)


@pytest.mark.parametrize(
    ("n_lines", "status", "said", "kept"),
    [
        (0, 2, "is empty, but", "evaluations.csv"),
        (2, 2, "is empty, but", "evaluations.csv"),
        (4, 0, "ends at run 1", "evaluations-to-3.csv"),
    ],
)
def test_a_journal_that_has_lost_runs_does_not_cost_the_table(job, n_lines, status, said, kept):
    job.write(BOWL, bowl)
    job("--evals", 3)
    before, journal = (job.out / "evaluations.csv").read_bytes(), job.out / "journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:n_lines]))
    job("--evals", 2, status=status)
    assert said in job.notes and (job.out / kept).read_bytes() == before


@pytest.mark.parametrize(
    ("goal", "target", "meets"),
    [
        ('"min"', 0.01, lambda f: f <= 0.01),
        ('"max"', 0.9, lambda f: f >= 0.9),
        ("0.5", 0.49, lambda f: 0.49 <= f <= 0.51),
    ],
)
def test_it_stops_with_the_first_design_that_meets_the_target(job, goal, target, meets):
    job.write(BOWL.replace('"min"', goal), bowl)
    for _ in range(2):
        job("--evals", 300, "--target", target)
        *before, last = (meets(bowl(**each)["f"]) for each in job.calls)
        assert last and not any(before) and "Stopped: the target" in job.printed


def test_hours_alone_set_no_budget_and_the_run_in_flight_is_kept(job, monkeypatch):
    clock = time.monotonic
    job.write(BOWL, bowl)
    monkeypatch.setattr(time, "monotonic", lambda: clock() / 1000 + 60 * len(job.calls))
    assert job("--hours", 1.75, "--json")["n_eval"] == 105 and "the time is up" in job.notes
    assert job("--hours", 1, "--evals", 110, "--json")["n_eval"] == 110
