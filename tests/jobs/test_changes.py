"""A job that changes in place, and one that starts from others."""

import shutil

import pandas as pd
import pytest

from tests.jobs.subjects import designs, events

BEAM = """
[variable]
h = { bounds = [1, 10] }
metal = { choices = ["steel", "alu", "lead"] }
[output]
mass = { goal = "min" }
sag = { max = 4 }
"""
METALS = {"steel": (3, 3), "alu": (1, 1), "lead": (4, 0.2)}


def beam(h, metal):
    density, young = METALS[metal]
    return {"mass": density * h, "sag": 100 / (young * h**2), "cost": h + density}


def best_of(calls, allowed, cost=lambda run: run["mass"]):
    return min(
        (each for each in calls if allowed(each | beam(**each))), key=lambda c: cost(beam(**c))
    )


@pytest.mark.parametrize(
    ("old", "new", "said", "allowed"),
    [
        ("max = 4", "max = 2", "output.sag.max was 4", lambda run: run["sag"] <= 2),
        ("[1, 10]", "[6, 12]", "no longer allowed", lambda run: run["sag"] <= 4 and run["h"] >= 6),
        ('"alu", ', "", "metal.choices was", lambda r: r["sag"] <= 4 and r["metal"] != "alu"),
        ("10] }", "10], step = 0.7 }", "step was added", None),
        (
            "sag =",
            "cost = { min = 8 }\nsag =",
            "cost was added",
            lambda r: r["sag"] <= 4 <= r["cost"] - 4,
        ),
        (
            "sag =",
            "both = { formula = 'sag * mass', max = 15 }\nsag =",
            "both was added",
            lambda r: r["sag"] <= 4 and r["sag"] * r["mass"] <= 15,
        ),
    ],
)
def test_the_stored_runs_are_scored_anew_and_none_is_repeated(job, old, new, said, allowed):
    allowed = allowed or (lambda run: run["sag"] <= 4 and round((run["h"] - 1) / 0.7, 6) % 1 == 0)
    job.write(BEAM, beam)
    first = job("--evals", 14, "--json")["best"]
    job.edit(old, new)
    found = job("--evals", 26, "--json")
    assert said in job.notes and found["best"]["design"] == best_of(job.calls, allowed)
    assert len(set(designs(job.out))) == len(job.calls) == found["n_eval"] == 26
    assert len(pd.read_csv(job.out / "evaluations.csv")) == 26
    job("--evals", 26)
    assert job.notes == ""
    job.write(BEAM)
    assert job("--evals", 26, "--json")["best"]["outputs"]["mass"] <= first["outputs"]["mass"]
    assert job("--evals", 26, "--json")["n_failed"] == 0 and len(job.calls) == 26


@pytest.mark.full_models
def test_runs_that_are_no_longer_allowed_teach_the_models_and_never_win(job):
    text = "[variable]\n" + "".join(f"{name} = {{ bounds = [0, 1] }}\n" for name in "abcd")

    def model(a, b, c, d):
        return {"f": (a - 0.3) ** 2 + (b - a) ** 2 + (c - b) ** 2 + (d - 0.5) ** 2}

    job.write(text + "[output.f]\ngoal = 'min'", model)
    assert job("--evals", 25, "--json")["best"]["outputs"]["f"] < 0.02**2
    job.edit("a = {", "a = { step = 0.07,")
    assert job("--evals", 33, "--json")["best"]["outputs"]["f"] == pytest.approx(0.02**2, abs=1e-5)


def test_a_small_grid_is_searched_whole_though_the_stored_runs_outnumber_it(job):
    job.write(BEAM.replace("[1, 10]", "[1, 50], integer = true"), beam)
    job("--evals", 8)
    job.edit("[1, 50]", "[51, 52]")
    assert job("--evals", 50, "--json")["n_eval"] == 8 + 6


def test_a_new_output_needs_the_runs_folders(job):
    job.write(BEAM, beam)
    job("--evals", 6)
    for number in range(1, 4):
        shutil.rmtree(job.out / f"runs/{number}")
    job.edit("sag =", "cost = { max = 99 }\nsag =")
    assert job("--evals", 12, "--json")["n_failed"] == 0 and "3 cannot be scored" in job.notes
    before = (job.out / "journal.jsonl").read_bytes()
    job.edit("cost =", "price =")
    job("--evals", 12, status=2)
    assert "no stored run has" in job.notes and (job.out / "journal.jsonl").read_bytes() == before


def test_an_edited_deck_is_refused_unless_its_results_are_said_to_hold(job):
    (deck := job.path.with_name("deck.inp")).write_text("{h} {metal}")
    job.write('templates = ["deck.inp"]' + BEAM, beam)
    job("--evals", 8)
    deck.write_text("* a remark\n{h} {metal}")
    job("--evals", 9, status=2)
    assert "deck.inp has changed" in job.notes and "--same-results" in job.notes
    job("--evals", 9, "--same-results")
    job("--evals", 10)
    job.edit("[variable]", "[variable]\nw = { bounds = [1, 2] }")
    job("--evals", 11, "--same-results", status=2)
    assert "the variable w is new" in job.notes and len(job.calls) == 10


def test_an_edited_program_gets_a_warning_that_names_it(job):
    (script := job.path.with_name("model.py")).write_text("1")
    job.write(BEAM, beam)
    job.edit('"true",', '"true", "model.py",')
    job("--evals", 8)
    script.write_text("2")
    job("--evals", 8)
    assert "model.py is not what it was" in job.notes


def test_earlier_folders_pass_on_what_they_inherited_and_each_run_comes_once(job):
    home = job.path.parent
    (home / "lab.csv").write_text("h,metal,mass,sag\n5,alu,4.9,3.9\n")
    job.write('earlier = "lab.csv"' + BEAM, beam)
    job("--evals", 4, "--out", home / "a")
    job.write('earlier = "a"' + BEAM)
    assert job("--evals", 3, "--out", home / "b", "--json")["n_earlier"] == 5
    for sources in ('"b"', '"b/evaluations.csv"', '["a", "lab.csv", "b", "a/evaluations.csv"]'):
        job.write(f"earlier = {sources}" + BEAM)
        found = job("--evals", 1, "--json")
        assert found["n_earlier"] == 8 and found["best"]["outputs"]["mass"] == 4.9
    job.write('earlier = "b"' + BEAM + "cost = { max = 99 }")  # read from b's folders
    assert job("--evals", 1, "--json")["n_earlier"] == 3
    job.write('earlier = "job-results"' + BEAM)
    job(status=2)
    assert "the job's own folder" in job.notes and len(set(map(str, job.calls))) == 8


@pytest.mark.parametrize("status", ["crashed", "Not converged", "ERROR", "timeout", "1"])
def test_an_earlier_run_counts_only_if_its_status_is_good(job, status):
    rows = f"h,metal,mass,sag,status\n5,alu,0,0,{status}\n6,alu,1,1,OK\n7,alu,2,1,\n"
    job.path.with_name("lab.csv").write_text(rows)
    job.write('earlier = "lab.csv"' + BEAM, beam)
    assert job("--evals", 1, "--json")["best"]["outputs"]["mass"] == 1
    assert ("cell E2" in job.notes) == (status != "timeout")


def test_an_earlier_failure_may_hold_anything_and_stays_a_failure_when_it_is_passed_on(job):
    rows = "5,alu,0,0,crashed\n6,alu,3,1,Done.\n7,alu,Failed (no mesh),0,\n8,alu,*****,0,failed\n"
    job.path.with_name("lab.csv").write_text("h,metal,mass,sag,status\n" + rows)
    job.write('earlier = "lab.csv"' + BEAM, beam)
    job("--evals", 1, "--out", job.path.with_name("first"))
    job.write('earlier = "first"' + BEAM + "twice = { formula = '2 * mass' }")
    found = job("--evals", 1, "--json")
    assert found["best"]["outputs"] == {"mass": 3, "sag": 1, "twice": 6} and found["n_earlier"] == 5


def test_earlier_values_that_miss_a_bound_or_a_step_by_rounding_are_kept(job):
    text = "[variable]\na = { bounds = [0, 0.3] }\nb = { bounds = [0, 1], step = 0.1 }\n[output]\n"
    rows = f"a,b,f,twice\n{0.1 + 0.2},{0.1 * 7},1,0\n-1e-17,0.3,2,0\n0.31,0,0,0\n0,0.25,0,0\n"
    job.path.with_name("lab.csv").write_text(rows)
    outputs = "f = {}\ntwice = { formula = '2 * f', goal = 'min' }"
    job.write(f'earlier = "lab.csv"\n{text}{outputs}', lambda a, b: {"f": 9})
    best = job("--evals", 1, "--json")["best"]
    assert best["design"] == {"a": 0.3, "b": 0.7} and best["outputs"]["twice"] == 2
    assert "2 of 4 rows lie outside" in job.notes and "row 4, 5" in job.notes


def test_nominal_runs_only_give_a_start_to_a_job_with_tolerances(job):
    job.write(BEAM, beam)
    nominal = job("--evals", 12, "--out", job.path.with_name("nominal"), "--json")["best"]
    job.write('earlier = "nominal"' + BEAM.replace("10] }", "10], tolerance = 0.5 }"))
    found = job("--evals", 10, "--json")
    assert events(job.out, "start")[0]["design"] == nominal["design"] and not found["n_earlier"]
    design = found["best"]["design"]
    assert beam(design["h"] - 0.5, design["metal"])["sag"] <= 4
