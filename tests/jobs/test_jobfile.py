"""Reading a job file: what it means, and what is refused before any run."""

import shutil
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa.cli import main
from pymoo_oa.jobs.jobfile import read_job
from pymoo_oa.jobs.spec.description import Description, JobError, JobWarning
from pymoo_oa.jobs.spec.variables import as_written, in_series

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the programs are shell scripts")

STORED = Path(__file__).parents[1] / "stored/job-1"


def optimize(folder, evals):
    return main(["optimize", str(folder), "--evals", str(evals), "--quiet", "--no-report"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "version: is 3, and this release reads 2; upgrade"),
        ("timeout", "timout", "timout: unknown key; did you mean timeout"),
        ("timeout = 600", 'timeout = "10 min"', "timeout: must be a number"),
        ("max = 12", "max = 12\nnoisy = true", "limit.room.noisy: move this line to the top"),
        ('"sh", "simulate.sh"', '"./missing.sh"', "command: there is no program './missing.sh'"),
        ('"sh", "simulate.sh"', '"./door.inp"', "not executable; run chmod +x"),
        ('"sh", "simulate.sh"', '"sh simulate.sh"', "each word as an entry of its own"),
        ('"{ribs}"', '"{rib}"', "command: {rib} is no variable; did you mean ribs"),
        ('"{ribs}"', '"{ribs}", ">", "log"', "> needs a shell"),
        ('"simulate.sh"', '"-c", "echo {material}"', "a shell would run the choice 'grade 5'"),
        ('["door.inp"]', '["dor.inp"]', "templates: there is no file 'dor.inp'"),
        ("[1, 10]", "[10, 1]", "variable.thickness.bounds: the ends are reversed"),
        ("[10, 1e6]", "[0, 1e6]", "must be above 0 for log = true"),
        ("[1, 8]", "[1, 8.5]", "variable.ribs.bounds: must be whole"),
        ("start = 6", "start = 60", "variable.thickness.start: cannot be 60"),
        ("[0.8, 1.0,", "[1, 1.0,", "variable.gauge.values: has '1' twice"),
        ("[variable.gauge]", "[variable.status]", "has a column of that name"),
        ('goal = "min"', "", "output: none has a goal"),
        ("max = 350", 'file = "../shared.txt"', "runs would share it"),
        ("ribs = 1 }", "material = 1 }", "limit.room.terms.material: has choices"),
        ("max = 12", "max = 1", "no design within the bounds meets the limits (room)"),
        (", ribs = 1 }", " }\nmin = 7", "limit.room: the start gives 6"),
        ("start = 6", "start = 6,5", "write decimals with a point"),
        ("aluminium,", "alumnium,", "cell E3: 'alumnium' is no choice of the job; did you mean"),
        ("mass,", "weight,", "no column is named 'mass'"),
    ],
)
def test_a_mistake_gets_one_line_before_any_run(tmp_path, capsys, old, new, message):
    folder = shutil.copytree(STORED, tmp_path / "job", ignore=lambda *_: ["results"])
    path = folder / ("earlier.csv" if old in ("aluminium,", "mass,") else "job.toml")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert optimize(folder, 5) == 2 and not (folder / "job-results").exists()
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and path.name in line


DECK = "{h} {R} {material.E} {inner:.3e} {temp} {w:.2f} {other}"
JOB = """version = 2
steps = [["true"], ["cat", "deck"]]
templates = ["deck"]
files = ["lab.csv"]
fail_on = ['ERROR']
[variable.h]
bounds = [10, 40.05]
step = 0.1
unit = "mm"
[variable.w]
bounds = [0.333, 5]
[variable.R]
bounds = [1e3, 220e3]
series = "E24"
tolerance = "5%"
[variable.material.choices]
steel = { E = 210000, yield = 235 }
alu = { E = 70000, yield = 160 }
[derived]
inner = "h - 2 * w"
[case.hot]
temp = 125
[case.cold]
temp = -40
[limit.slender]
formula = "h / w"
max = 9
[table.tip]
after = "TIP"
columns = ["node", "z"]
[table.lab]
data = "lab.csv"
[output.peak]
pattern = 'at=(.*)'
take = "max"
goal = 440
[output.sag]
formula = "max(abs(tip.z)) / material.yield + mean(lab.amps) * peak"
goal = "min"
over = "mean"
"""


def job_in(folder, text=JOB, deck=DECK):
    (folder / "job.toml").write_text(text)
    (folder / "deck").write_text(deck)
    (folder / "lab.csv").write_text("Diode 7\n\nvolts;Amps\n0,5;1,5\n0,6;2\n")
    return read_job(folder / "job.toml")


def test_what_a_job_of_every_key_means(tmp_path):
    problem = job_in(tmp_path).problem
    description = problem.description
    h, w, R, _ = description.variables
    assert [as_written(h.value(n)) for n in (h.ends[0], 123, h.ends[1])] == ["10", "12.3", "40"]
    assert [w.value(n) for n in (0.333, 1.23456)] == [0.34, 1.23]
    assert R.values[:3] == [1000, 1100, 1200] and R.values[-1] == 220_000 and len(R.values) == 57
    assert R.extremes(4700) == [4465, 4935] and description.tables[1].data == {"amps": [1.5, 2]}
    values = description.inputs({"h": 12.3, "w": 0.5, "R": 4700, "material": "alu"}, "cold")
    assert (
        problem.recipe.templates[0].text.filled(values)
        == "12.3 4700 70000 1.130e+01 -40 0.50 {other}"
    )
    assert problem.n_obj == 2 and Description.from_json(description.to_json()) == description


def test_the_series_are_those_of_the_standard():
    assert in_series("E6", 0.1, 1) == [0.1, 0.15, 0.22, 0.33, 0.47, 0.68, 1]
    assert in_series("E12", 2e-9, 6e-9) == [2.2e-9, 2.7e-9, 3.3e-9, 3.9e-9, 4.7e-9, 5.6e-9]
    assert in_series("E48", 860, 1050) == [866, 909, 953, 1000, 1050]
    assert in_series("E96", 4600, 5200) == [4640, 4750, 4870, 4990, 5110]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("h - 2 * w", "hh - 2", "derived.inner: hh is not known; did you mean h"),
        ("h - 2 * w", "inner + 1", "derived.inner: is in a circle, inner → inner"),
        ("h - 2 * w", "sag", "sag is known only after a run"),
        ("h - 2 * w", "lab.amps", "derived.inner: it gives 2 values"),
        ("h - 2 * w", "material * 2", "material may be 'steel', which is no number"),
        (
            "h / w",
            "h ^ 2",
            r"limit.slender.formula: '\^' means nothing in a formula; write a power",
        ),
        ("h / w", "h / w + 99", r"no design within the bounds meets the limits \(slender"),
        ("tip.z", "tip.zz", "output.sag.formula: tip.zz is no column; did you mean tip.z"),
        ("tip.z", "tip", "tip is a table"),
        ("lab.amps", "lab.amp", "table.lab.data: .*no column is named 'amp'"),
        ("max(abs", "mux(abs", "mux is no function; did you mean max"),
        ("at=(.*)", "at=(.*", "output.peak.pattern: .* is no regular expression"),
        ("at=(.*)", "(a{999}){999}", "counted repeats"),
        ("'ERROR'", "'*ERROR'", "fail_on: .* is no regular expression"),
        ('"max"', '"largest"', "take: cannot be 'largest'; choose from last"),
        ("goal = 440", 'goal = "440"', "a number without quotes"),
        ("step = 0.1", "step = 0", "variable.h.step: must be a number above 0"),
        ("step = 0.1", "step = 0.1\nstart = 10.05", "in steps of 0.1"),
        ("E24", "E25", "series: cannot be 'E25'"),
        ('"5%"', '"5"', "tolerance: cannot be '5'"),
        (", yield = 160", "", "choices.alu: has no yield"),
        ("temp = -40", "tmp = -40", "case.hot: has no tmp"),
        ("inner =", "temp =", "derived.temp: case.hot.temp has that name"),
        ('after = "TIP"', "occurrence = 2", "counts headings"),
        ('["lab.csv"]', '["."]', "files: '.' holds the job itself"),
        ('[["true"], ["cat", "deck"]]', '["cat", "deck"]', "steps: must be a list of commands"),
        ("version = 2", 'version = 2\ncommand = ["true"]', "takes the place of command"),
        ("{h}", "{h:.0f}", r"\{h:.0f\} writes 10.1 as 10"),
        ("{R}", "{R:,.0f}", "has no known format"),
        ("{R}", "{R:.1e}", "variable.R: its format has too few digits for its tolerance"),
        ("{w:.2f}", "{w:d}", "cannot write 0.5"),
        ("[0.333, 5]", "[0.331, 0.334]", "too few digits for its bounds"),
        ("{material.E}", "{material.e}", "is no property; did you mean material.E"),
        ("{h}", "#!/bin/sh\necho ${h}", r"a shell takes \$\{h\} for its own"),
    ],
)
def test_a_mistake_in_a_newer_key_is_named(tmp_path, old, new, message):
    assert old in JOB + DECK
    with pytest.raises(JobError, match=message):
        job_in(tmp_path, JOB.replace(old, new), DECK.replace(old, new))


SIMPLE = """command = ["sh", "deck"]
templates = ["deck"]
[variable.x]
bounds = [0, 10]
[output.y]
goal = "min"
"""


@pytest.mark.parametrize(
    ("deck", "filled", "warning"),
    [
        ("x={x}; echo ${x} ${x:-1}", "x=5; echo ${x} ${x:-1}", None),
        ("echo { x }", "echo { x }", r"deck has \{ x \}, which stays as it is; write \{x\}"),
        ("echo {X}", "echo {X}", r"deck has \{X\}"),
        ("echo 5", "echo 5", r"neither the command nor a template has \{x\}"),
        ("echo {x} {x:.4e} {x: 1}", "echo 5 {x:.4e} {x: 1}", "a format needs version = 2"),
    ],
)
def test_a_placeholder_is_right_or_told(tmp_path, deck, filled, warning):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if warning:
            with pytest.warns(JobWarning, match=warning):
                job = job_in(tmp_path, SIMPLE, deck)
        else:
            job = job_in(tmp_path, SIMPLE, deck)
    assert job.problem.recipe.templates[0].text.filled({"x": 5.0}) == filled


def test_a_table_that_no_formula_uses_gets_a_warning(tmp_path):
    with pytest.warns(JobWarning, match="no formula uses a column of the table idle"):
        job_in(tmp_path, SIMPLE + "\n[table.idle]\n", "{x}")


def test_a_start_value_stays_and_the_other_variables_make_room(tmp_path):
    more = "start = 3\n" + "".join(f"[variable.{n}]\nbounds = [0, 10]\n" for n in "ab")
    more += "[limit.sum]\nterms = { x = 1, a = 1, b = 1 }\nmax = 7\n[output.y]"
    job = job_in(tmp_path, SIMPLE.replace("[output.y]", more), "{x} {a} {b}")
    assert job.start_design == {"x": 3, "a": pytest.approx(2), "b": pytest.approx(2)}


WORDS = [
    "0",
    "-1",
    "1e400",
    '""',
    '"h"',
    "[]",
    "[[]]",
    "{}",
    "{ a = 1 }",
    "true",
    '["_"]',
    "1979-05-27",
]


@pytest.mark.filterwarnings("ignore::pymoo_oa.jobs.spec.description.JobWarning")
@settings(max_examples=60)
@given(st.integers(0, JOB.count("\n") - 1), st.sampled_from([*WORDS, None]))
def test_any_value_of_any_key_is_read_or_refused_in_one_line(tmp_path_factory, line, value):
    lines = JOB.splitlines()
    lines[line] = f"{lines[line].partition(' = ')[0]} = {value}" if value else ""
    try:
        assert job_in(tmp_path_factory.mktemp("job"), "\n".join(lines)).problem.n_obj > 0
    except JobError as error:
        assert "job.toml: " in str(error) and "\n" not in str(error)
