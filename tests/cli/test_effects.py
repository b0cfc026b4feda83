"""`pymoo-oa effects`, on the filtration experiment as people would bring it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pymoo_oa.designs.analysis import best, fit, runsheet
from tests.designs.simulated import fraction
from tests.designs.test_conclusions import COMPOSITE
from tests.designs.test_experiment import FULL, RATES

RUNS = pd.DataFrame(FULL, columns=list("ABCD")).assign(
    A=lambda runs: np.where(runs["A"] > 0, "fast", "slow"),
    B=lambda runs: np.where(runs["B"] > 0, 1.25, 0.5),
    rate=RATES,
)
CLEAN = RUNS.to_csv(index=False, lineterminator="\n")
EFFECTS = {"A": 21.625, "B": 3.125, "C": 9.875, "D": 14.625}
PAIRS = {"A:B": 0.125, "A:C": -18.125, "A:D": 16.625, "B:C": 2.375, "B:D": -0.375, "C:D": -1.125}


@pytest.fixture
def effects(command):
    def effects(content, options=""):
        Path("runs.csv").write_text(content, "utf-8")
        status, out, err = command(f"effects runs.csv --response rate --json {options}")
        assert (status, len(err.splitlines())) == ((0, 0) if out else (2, 1))
        return json.loads(out) if out else err

    return effects


SAVED = {
    "clean": CLEAN,
    "from a German Excel": "\ufeffVersuch 7\n\n" + CLEAN.replace(",", ";").replace(".", ","),
    "letter case": CLEAN.replace("rate", "RATE").replace("slow", "Slow ", 1),
    "units and a footnote": CLEAN.replace("rate\n", "rate\nrpm,mm,%,V,\n") + "\nBy the day shift",
    "other columns": RUNS.assign(Seq=range(16), RunOrder=range(16), lab="x", cost=None).to_csv(),
}


@pytest.mark.parametrize("form", SAVED)
def test_the_filtration_experiment(effects, form):
    report = effects(SAVED[form])
    for part, expected in ("main_effects", EFFECTS), ("interactions", PAIRS):
        assert {name: row["effect"] for name, row in report[part].items()} == pytest.approx(
            expected
        )
    assert report["anova"]["Residual"]["sum_sq"] == pytest.approx(127.8125)
    assert report["anova"]["A"]["F"] == pytest.approx(73.18, abs=0.005)
    assert report["levels"]["B"] == [0.5, 1.25]


def test_a_lost_run_is_the_same_with_its_row_or_without(effects):
    empty, gone = (effects(CLEAN.replace("0.5,0,0,45\n", end)) for end in ("0.5,0,0,\n", "\n"))
    assert empty["anova"] == gone["anova"] and empty["anova"]["Residual"]["df"] == 4


def test_a_mistyped_level_is_pointed_out_but_a_centre_point_is_not(effects):
    notes = effects(CLEAN.replace("slow", "slwo", 1))["notes"]
    assert notes[-1] == "Mistyped? runs.csv, cell A2: no other run has A = 'slwo'"
    centred = effects(CLEAN + "medium,0.875,0.5,0.5,70")
    assert "Mistyped" not in str(centred["notes"]) and "curvature" in centred["anova"]


@pytest.mark.parametrize(("slip", "said"), [("800", "Mistyped? "), ("n/a", "has no level")])
def test_a_slip_in_a_composite_designs_factor_is_named_with_its_cell(effects, slip, said):
    report = str(effects(COMPOSITE.to_csv(header=["t", "T2", "rate"]).replace("80.0", slip, 1)))
    assert said in report and "cell B2" in report and "Not a factor" not in report


def test_a_response_typed_ten_times_too_large_is_named_with_its_cell(effects):
    assert "Far off" not in str(effects(CLEAN)["notes"])
    notes = effects("Trial 7\n\n" + CLEAN.replace(",48", ",480"))["notes"]
    assert notes[-1].startswith("Far off: runs.csv, cell E6: 480 is far from")


@pytest.mark.parametrize(("name", "options"), [("Block no.", ""), ("batch", "--blocks batch")])
def test_blocks_are_taken_out_and_never_recommended(effects, name, options):
    rates = "90.3 89.2 98.2 93.9 87.4 97.9 92.5 89.5 90.6 94.7 87.0 95.8 "
    rates += "85.5 90.8 89.6 86.2 88.0 93.4 82.5 89.5 85.6 87.4 78.9 90.7"
    rows = [f"{k % 6 + 1},{8500 + k // 6 * 200},{rate}" for k, rate in enumerate(rates.split())]
    report = effects("\n".join([f"{name},pressure,rate", *rows]), options)
    pressure = report["anova"]["pressure"]
    assert (round(pressure["F"], 2), round(pressure["p"], 4)) == (8.11, 0.0019)
    assert report["best"]["max"]["setting"] == {"pressure": 8500}


def test_a_latin_squares_rows_and_columns_are_blocks_and_other_names_get_a_hint(effects):
    runs = "1,1,a,1\n1,2,b,5\n1,3,c,3\n2,1,b,7\n2,2,c,4\n2,3,a,2\n3,1,c,6\n3,2,a,4\n3,3,b,9"
    assert effects(f"Row,Column,mix,rate\n{runs}")["best"]["max"]["setting"] == {"mix": "b"}
    assert "If batch or day only groups" in effects(f"batch,day,mix,rate\n{runs}")["notes"][1]


def test_blocks_may_be_numbered_afresh_in_each_replicate(effects):
    """Montgomery's plasma etch, with A:B:C confounded in one replicate and A:B in the other."""
    runs = pd.DataFrame(np.tile(fraction(3), (2, 1)), columns=[*"ABC"]).assign(
        rep=[1] * 8 + [2] * 8
    )
    runs["block"] = runs["A"] * runs["B"] * runs["C"] ** runs["rep"]
    runs["rate"] = (
        550,
        669,
        633,
        642,
        1037,
        749,
        1075,
        729,
        604,
        650,
        601,
        635,
        1052,
        868,
        1063,
        860,
    )
    anova = effects(runs.to_csv(index=False))["anova"]
    assert (anova["block"]["df"], anova["A:B"]["sum_sq"]) == (3, pytest.approx(3528))


def test_levels_with_a_unit_are_numbers_and_their_coded_columns_are_no_factors(effects):
    runs = COMPOSITE.assign(x1=(COMPOSITE["time"] - 85) / 5, x2=(COMPOSITE["temp"] - 175) / 5)
    runs["time"] = runs["time"].map("{:g} min".format)
    setting = effects(runs.rename(columns={"y": "rate"}).to_csv())["best"]["max"]["setting"]
    assert setting == pytest.approx({"time": 86.95, "temp": 176.53}, abs=5e-3)


def test_a_factor_merged_down_its_rows_as_pandas_writes_it(command):
    RUNS.set_index([*"DCBA"]).to_excel("runs.xlsx")
    report = json.loads(command("effects runs.xlsx --response rate --json")[1])
    assert {name: row["effect"] for name, row in report["main_effects"].items()} == EFFECTS


def test_a_composite_design_gets_contours_and_a_page_in_which_names_stay_text(command):
    COMPOSITE.rename(columns={"time": "<b>time"}).drop(index=9).to_csv("runs.csv", index=False)
    out = command("effects runs.csv --response y --plot fit.svg --html fit.html")[1]
    assert "Quadratic model" in out and "Mistyped" not in out and "aliased" not in out
    assert all(title in Path("fit.svg").read_text("utf-8") for title in ("Contours", "Residuals"))
    page = Path("fit.html").read_text("utf-8")
    assert "Highest: &lt;b&gt;time = " in page and "<img" in page and "Lack of fit" in page


def test_a_signal_to_noise_ratio_is_analysed_by_setting(effects):
    report = effects("a,rate,again\n1,9,11\n2,99,101", "--response again --sn nominal")
    assert report["main_effects"]["a"]["effect"] == pytest.approx(20)  # ten times the mean
    assert report["best"]["max"]["setting"] == {"a": 2}
    assert "rate, again are taken as repeats" in report["notes"][-1]


def test_factors_that_change_together_give_no_best_setting(effects):
    report = effects(RUNS.assign(day=RUNS["D"]).to_csv(index=False))
    assert report["main_effects"]["D"]["effect"] is report["best"]["max"]["predicted"] is None
    assert report["main_effects"]["A"]["effect"] == 21.625


def test_what_is_too_large_is_left_out_and_the_rest_shown(effects, monkeypatch):
    monkeypatch.setattr(best, "MOST_COMBINATIONS", 4)
    report = effects(CLEAN)
    assert "No best setting" in report["notes"][-1] and "A:C" in report["anova"]
    monkeypatch.setattr(fit, "MOST_WORK", 1000)
    report = effects(CLEAN, "--interactions a:c")
    assert list(report["anova"]) == [*"ABCD", "A:C", "Residual"] and len(report["left_out"]) == 5
    monkeypatch.setattr(runsheet, "MOST_CANDIDATES", 3)
    assert "name up to 3 as --factors" in effects(CLEAN)


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (CLEAN.replace("0.5", "n/a", 1), "", "cell B2: B has no level"),
        (CLEAN.replace("0.5", "#DIV/0!", 1), "", "cell B2: B has no level"),
        (CLEAN + "mean,,,,70.06", "", "cell B18: B has no level"),
        (CLEAN.replace(",71", ",71 l/h"), "", "cell E3: '71 l/h' is not a number"),
        (RUNS.assign(rate=None).to_csv(), "", "this column is empty"),
        (RUNS.assign(Seq=range(16)).to_csv(), "--factors A B Seq", "column Seq takes 16"),
        (CLEAN, "--factors A rate", "both a factor and the response"),
        (CLEAN, "--sn larger", "name the control factors with --factors"),
        (CLEAN, "--sn nominal --factors A B C D", "two responses that differ"),
        (CLEAN, "--blocks A --factors A B", "both the blocks and a factor"),
        (CLEAN, "--quadratic", "three or more numbers"),
        (CLEAN, "--html runs.csv", ".html or .htm"),
        (CLEAN, "--order 0", "--order"),
        ("rate\n1\n2", "", "no column can be a factor"),
        ("rate,note\n1,\n,x\n2,", "", "no column can be a factor"),
    ],
    ids=lambda text: text[-16:],
)
def test_a_mistake_is_named(effects, content, options, said):
    assert said in effects(content, options)
