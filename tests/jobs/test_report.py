"""What a job's report says, against answers worked out by hand."""

import shutil
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.optimize import approx_fprime

from pymoo_oa.cli import main
from pymoo_oa.jobs.record.journal import History, Journal, Outcome, Run
from pymoo_oa.jobs.record.standing import Standing
from pymoo_oa.jobs.record.summary import as_json
from pymoo_oa.jobs.report import contents, live
from pymoo_oa.jobs.report.effects import effects_of
from pymoo_oa.jobs.report.explorer import Places
from pymoo_oa.jobs.report.influence import Influence
from pymoo_oa.jobs.report.kriging import Dimension, Kriging
from pymoo_oa.jobs.report.progress import Progress
from pymoo_oa.jobs.spec.description import Description, Output, Variable, VariableLimit
from pymoo_oa.reports.parts import Explorer, Paragraph, Picture, ReportTable
from tests.jobs.histories import KINDS, history_of, scattered

STORED = Path(__file__).parents[1] / "stored"
FOUR = Description(
    [*(Variable(name, [-1, 1]) for name in "abc"), Variable("m", choices=list("pqr"))],
    [Output("y", "min")],
)


def findings(n, function, description=FOUR, seed=1):
    designs = scattered(description, n, seed)
    history = history_of(description, designs, lambda **values: {"y": function(**values)})
    return Influence(description, history.runs).on("y")


def line_of(values, *outputs, **settings):
    """Return a job with one variable, whose runs give these values of the outputs."""
    outputs = outputs or [Output("y", "min", unit="kg")]
    description = Description([Variable("x", [0, 999])], list(outputs))
    rows, names = np.reshape(values, (len(values), -1)).tolist(), [each.name for each in outputs]
    designs = [{"x": k} for k in range(len(rows))]
    return history_of(
        description, designs, lambda x: dict(zip(names, rows[x], strict=True)), **settings
    )


def report(history):
    """Return a report's text, and its tables and figures by name."""
    parts = list(contents.parts_of(history, Places("job.toml"), effects=lambda _: []))
    text = " ".join(str(each) for each in parts if isinstance(each, Paragraph))
    named = {each.name: each for each in parts if isinstance(each, ReportTable | Picture)}
    return text, named | {"runs": next(each for each in parts if isinstance(each, Explorer))}


def test_effects_are_the_shares_of_the_variance():
    """The variances of 3a, 3ab and a choice of 0, 3 or 0 are 3, 1 and 2."""
    found = findings(120, lambda a, b, c, m: 3 * a + 3 * a * b + 3 * (m == "q"))
    a, m, *others = found.curves
    assert all(each.effect < 0.1 for each in others)  # the runs' range of a is not quite even
    assert (a.variable.name, m.variable.name) == ("a", "m")
    assert [a.alone, a.total, m.alone, m.total] == pytest.approx(
        [3 / 6, 4 / 6, 2 / 6, 2 / 6], abs=0.03
    )
    assert found.pairs == {("a", "b"): pytest.approx(1 / 6, abs=0.03)}
    assert m.means == pytest.approx([0, 3, 0], abs=0.1)


def test_an_output_that_spans_decades_is_judged_by_its_logarithm():
    found = findings(60, lambda a, b, c, m: 10 ** (2 * a + b + np.sin(2 * c) / 9))
    assert found.is_log and not found.pairs
    assert [each.total for each in found.curves[:2]] == pytest.approx([0.8, 0.2], abs=0.04)


def test_a_rough_model_shows_only_real_effects_and_its_errors_cover_the_truth():
    description = Description([Variable(f"x{k}", [0, 1]) for k in range(8)], [Output("y", "min")])
    truth, misses = {"x0": 30, "x1": 12}, []
    for seed in range(6):
        rng = np.random.default_rng(seed)

        def rough(x0, x1, x2, rng=rng, **_):
            return 30 * x0 + 12 * x1 + 0.03 * x2 + rng.normal(0, 2.7)

        found = findings(96, rough, description, seed + 10)
        assert 0.2 < found.relative_error < 0.4 and not found.pairs
        assert [each.variable.name for each in found.curves] == list(truth)
        misses += [(each.effect - truth[each.variable.name]) / each.error for each in found.curves]
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.5


def test_the_gradient_of_the_likelihood_is_right():
    rng = np.random.default_rng(1)
    dimensions = [Dimension(rng.random(20), np.zeros(1), np.ones(1), False) for _ in range(2)]
    misfit, logs = Kriging(dimensions, rng.random(20))._misfit, np.array([0.5, -1, -2])
    assert misfit(logs)[1] == pytest.approx(
        approx_fprime(logs, lambda x: misfit(x)[0], 1e-6), abs=1e-3
    )


def test_a_poor_model_is_withheld_even_if_each_run_has_a_close_neighbour():
    designs = [
        each | {"a": each["a"] * (1 - k * 1e-7)} for k in range(3) for each in scattered(FOUR, 60)
    ]
    history = history_of(FOUR, designs, lambda a, b, c, m: {"y": np.sin(900 * (a + b * c))})
    assert "its effects are withheld" in str(list(effects_of(Standing(history)))[-1])
    del history.runs[5:]
    assert "there are 5" in str(list(effects_of(Standing(history)))[-1])


def test_it_opens_with_the_gain_on_the_start_and_each_limit_with_its_margin():
    outputs = Output("y", "min", unit="kg"), Output("s", max=350, unit="MPa"), Output("ok", min=1)
    runs = [(9, 1, 1), (8, 100, 1), (1, 100, 0), (1.23456789, 349.996, 1)]
    text, parts = report(line_of(runs, *outputs, start={"x": 1}))
    assert "y is 1.235 kg, 85% below the start's 8 kg. The best design is run 4." in text
    assert "It meets every limit, and is held back by s." in text  # and not by the flag
    assert parts["outputs"].texts()[0] == ["y", "kg", "8", "1.235", "-85%"]
    assert parts["limits"].texts()[0] == [
        "binds",
        "s",
        "MPa",
        "349.996",
        "≤ 350",
        "0.004",
        "0.0011",
    ]


@pytest.mark.parametrize(
    ("goal", "values", "words"),
    [
        ("min", [8000, 2], "y is 2, a factor of 4000 below the first run's 8000."),
        ("max", [-1, 2], "y is 2, against the first run's -1."),
        ("max", [300.001, 300.004], "y is 300.004, 0.001% above the first run's 300.001."),
        (440, [500, 440.02], "y is 440.02, against the first run's 500."),
    ],
)
def test_a_gain_is_told_in_digits_that_show_it(goal, values, words):
    assert words in report(line_of(values, Output("y", goal)))[0]


def test_with_nothing_feasible_it_names_what_is_in_the_way():
    text, _ = report(line_of([(1, 400), (2, 350.02)], Output("y", "min"), Output("s", max=350)))
    assert "The nearest is run 2. In its way: s is 350.02, and must be ≤ 350." in text


def test_failures_that_differ_only_in_a_measured_number_are_one_cause():
    causes = ["step too small at t = 1.5e-3", "exit status 1", "step too small at t = 0.25"]
    history = line_of([1])
    for k, cause in enumerate([*causes, "exit status 2"], start=2):
        history.runs.append(Run(k, {"x": k}, Outcome("failed", cause=cause)))
    table = report(history)[1]["failures"].frame
    assert dict(zip(table["cause"], table["ids"], strict=True)) == {
        causes[0]: "2, 4",
        "exit status 1": "3",
        "exit status 2": "5",
    }


def test_in_an_old_journal_run_1_stands_in_for_the_start_and_no_earlier_run():
    history = line_of([10, 5])
    history.earlier.append(Run(None, {"x": 7}, Outcome("ok", {"y": 8})))
    assert "50% below the first run's 10 kg" in report(history)[0]


def test_under_noise_the_answer_and_the_runs_show_means_and_not_the_luckiest_run():
    values = iter([1.1, 5, 0.9, -2, 1.05, 9, 0.95, 8])
    description = Description([Variable("m", choices=["a", "b"])], [Output("y", "min")])
    history = history_of(
        description, [{"m": m} for m in "ab" * 4], lambda m: {"y": next(values)}, noisy=True
    )
    text, parts = report(history)
    assert "y is 1.000 ± 0.046" in text and "means of its 4 runs" in text
    assert parts["runs"].quantities[2].values == pytest.approx([1, 5])


STEPS = np.arange(30.0)
TWO = Output("a", "min"), Output("b", "max")


@pytest.mark.parametrize(
    ("history", "outlook"),
    [
        (line_of([3, 2, 1]), "likely to help: 3 is few"),
        (line_of(40 - STEPS), "likely to help: the last 10 improved y by 10 kg"),
        (line_of(1e6 - STEPS), "likely to help"),  # an offset hides nothing
        (line_of(5 + 0.6**STEPS), "unlikely to help much: the last 10 improved y by only"),
        (line_of(0.4**STEPS), "unlikely to help much"),  # nor is a goal of 0 chased for ever
        (line_of(abs(STEPS - 9)), "unlikely to help much: the last 10 found no better design"),
        (line_of(40 - STEPS, Output("y", "min", max=1)), "likely to help: the last 10 came nearer"),
        (line_of(40 + STEPS, Output("y", "min", max=1)), "ease a limit"),
        (line_of(np.column_stack([STEPS, STEPS]), *TWO), "likely to help: the last 10 added"),
        (line_of(np.column_stack([STEPS % 9, STEPS % 9]), *TWO), "the last 10 added 0.0%"),
    ],
)
def test_the_outlook_follows_the_last_third_of_the_runs(history, outlook):
    assert f" {outlook}" in Progress(Standing(history)).outlook()


def test_more_runs_cannot_help_once_every_design_has_been_run():
    description = Description([Variable("n", [1, 3], integer=True)], [Output("y", "min")])
    history = history_of(description, [{"n": n} for n in (1, 2, 3)], lambda n: {"y": n})
    assert "cannot help" in report(history)[0]


def test_a_fit_shows_its_curve_over_the_measurements_and_the_residuals():
    _, parts = report(KINDS["a fit"]())
    measured, best, _ = (each.get_ydata() for each in parts["fit"].figure.axes[0].lines)
    assert best == pytest.approx(3 * np.exp(-np.linspace(0, 5, 21) / 1.5))
    assert parts["residuals"].figure.axes[0].lines[-1].get_ydata() == pytest.approx(best - measured)


def test_cases_and_tolerances_show_their_spread_against_each_limit():
    _, parts = report(KINDS["tolerances"]())
    lowest, highest = 4.8 * 8.55 / (8.55 + 8.925), 5.2 * 9.45 / (9.45 + 8.075)
    *runs, low, high = (each.get_xdata() for each in parts["spread-2"].figure.axes[0].lines)
    assert [min(map(min, runs)), max(map(max, runs)), low[0], high[0]] == pytest.approx(
        [lowest, highest, 2, 3.2]
    )
    assert parts["limits"].texts()[-1][3:6] == [f"{highest:.4g}", "≤ 3.2", f"{3.2 - highest:.3g}"]
    assert parts["limits"].texts()[-1][-1] == "high, R1 low, R2 high"


@pytest.mark.parametrize(
    ("name", "is_program"), [("job-796bd12/results", True), ("optimize-1", False)]
)
def test_the_command_writes_the_page_of_a_stored_folder(name, is_program, tmp_path, capsys):
    folder = shutil.copytree(STORED / name, tmp_path / "door-results")
    assert main(["report", str(folder)]) == 0
    assert str(folder / "report.html") in capsys.readouterr().out
    page = (folder / "report.html").read_text("utf-8")
    assert "The best design" in page and ("pymoo-oa try door.toml" in page) == is_program


def test_the_command_writes_the_page_of_a_sheet_that_is_filled_in_by_hand(tmp_path, capsys):
    job, sheet = tmp_path / "cake.toml", tmp_path / "runs.csv"
    job.write_text('[variable.t]\nbounds = [150, 220]\n[output.taste]\ngoal = "max"\n')
    sheet.write_text("run,t,taste\n1,160,4\n2,190,6\n3,220,failed\n4,180,\n")
    assert main(["report", str(sheet)]) == 0
    page = (tmp_path / "runs-report.html").read_text("utf-8")
    assert "taste is 6</strong>, 50% above" in page and "waiting" in capsys.readouterr().out
    (tmp_path / "other.toml").touch()
    assert main(["report", str(sheet)]) == 2 == main(["report", str(job), str(tmp_path / "no.csv")])
    assert "a job file and then its sheet" in capsys.readouterr().err


def test_the_page_is_rewritten_as_the_journal_grows(tmp_path):
    journal, pages = Journal(History(FOUR), tmp_path / "journal.jsonl"), []

    class TwoRests:
        def wait(self, seconds):
            if seconds:
                pages.append((tmp_path / "report.html").read_text("utf-8"))
                journal.end(
                    journal.start(scattered(FOUR, 1)[0]), Outcome("failed", cause="no licence")
                )
            return len(pages) == 2

    live.keep_fresh(tmp_path, TwoRests())
    assert ["no licence" in page for page in pages] == [False, True]


def test_a_process_of_its_own_writes_the_page_and_ends_with_the_job(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "FIRST_WAIT", 0)
    Journal(History(FOUR), tmp_path / "journal.jsonl")
    before, deadline = set(psutil.Process().children()), time.monotonic() + 120
    with live.live_page(tmp_path):
        while not (tmp_path / "report.html").exists():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        (writer,) = set(psutil.Process().children()) - before
    assert not writer.is_running()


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
