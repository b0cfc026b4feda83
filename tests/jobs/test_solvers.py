"""The example jobs and the docs on jobs, with the real ngspice and CalculiX."""

import csv
import itertools
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pymoo_oa.cli import main
from pymoo_oa.formats.fields import record
from pymoo_oa.jobs.jobfile import read_job
from tests.jobs.subjects import designs

DOCS = Path(__file__).parents[2] / "docs"


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def follow(*titles, capsys, share=1):
    """Write the files of some sections of the examples, and return what each command prints."""
    page, printed = (DOCS / "job-examples.md").read_text("utf-8"), []
    text = "".join(each for each in page.split("\n## ") if each.startswith(titles))
    for name, content in re.findall(r"^`(\S+)`\n```\w+\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        line = re.sub(r"(?<=--evals )\d+", lambda n: str(round(share * int(n[0]))), line)
        program, *words = shlex.split(line)
        if program != "pymoo-oa":
            subprocess.run([program, *words], check=True)
        elif words[0] == "optimize":
            capsys.readouterr()
            assert main([*words, "--quiet", "--no-report", "--json"]) == 0
            out, err = capsys.readouterr()
            printed.append(json.loads(out) | {"notes": err})
        else:
            assert main(words) == 0
    return printed


@needs("ngspice")
@pytest.mark.full_models
def test_the_diode_is_fitted_within_20_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (fit,) = follow("A fit", capsys=capsys)
    assert fit["best"]["outputs"]["misfit"] < 1e-3 and fit["n_eval"] == 20
    assert fit["best"]["design"] == pytest.approx({"IS": 2.5e-9, "N": 1.75, "RS": 0.6}, rel=0.02)


@needs("ccx")
@pytest.mark.full_models
def test_the_beam_changes_its_limit_and_then_its_goals(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, tightened, front = follow("A limit", "A trade-off", capsys=capsys, share=0.2)
    h, b, wall, material = first["best"]["design"].values()
    inertia = (b * h**3 - (b - 2 * wall) * (h - 2 * wall) ** 3) / 12
    young, outputs = {"steel": 210e3, "aluminium": 70e3}[material], first["best"]["outputs"]
    assert outputs["sag"] == pytest.approx(1500 * 1000**3 / (3 * young * inertia), rel=0.03)
    assert outputs["mises"] == pytest.approx(1500 * 1000 * h / 2 / inertia, rel=0.2)
    assert tightened["best"]["outputs"]["sag"] <= 5 and "output.sag.max" in tightened["notes"]
    made = designs(tmp_path / "beam/job-results", "start")
    assert len(set(made)) == len(made) == front["n_eval"] == 16
    assert all(h / wall <= 40 for h, _, wall, _ in made)
    with open("beam/job-results/front.csv", encoding="utf-8-sig") as file:
        steps = np.diff(
            [[float(row["mass"]), float(row["sag"])] for row in csv.DictReader(file)], axis=0
        )
    assert len(steps) == len(front["front"]) - 1 > 1 and (steps * [1, -1] > 0).all()


def in_every_corner(deck, design, shares):
    """Return the amplifier's outputs in its 128 corners, from two calls of ngspice."""
    circuit, analysis = deck.split("quit")[0].split(".control\n")
    printed = ""
    for temp in (-40, 125):
        script = circuit.format(temp=temp, **design) + ".control\n"
        for signs in itertools.product((-1, 1), repeat=6):
            values = np.array(list(design.values())) * (1 + np.multiply(signs, shares))
            script += "".join(map("alter {} = {}\n".format, design, values))
            script += analysis + "destroy all\n"
        words = ["ngspice", "-b"]
        printed += subprocess.check_output(words, input=script + "quit\n.endc\n.end\n", text=True)
    return lambda name: list(map(float, re.findall(rf"^{name} = (\S+)", printed, re.MULTILINE)))


@needs("ngspice")
def test_the_amplifiers_worst_corners_are_those_of_brute_force(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (found,) = follow("A design that holds", capsys=capsys, share=0.01)
    deck, shares = Path("amp/amp.cir").read_text("utf-8"), [0.05, 0.05, 0.05, 0.01, 0.05, 0.2]
    values = in_every_corner(deck, found["best"]["design"], shares)
    worst = [
        min(values("headroom")),
        min(values("gain")),
        max(values("gain")),
        max(values("droop")),
    ]
    assert [each["value"] for each in found["limits"][:4]] == pytest.approx(worst, rel=1e-6)
    assert found["best"]["outputs"]["current"] == pytest.approx(max(values("current")), rel=1e-6)
    assert len(values("gain")) == 128 and found["n_runs"] < 50


@needs("ngspice")
def test_the_filter_agrees_with_its_transfer_function(tmp_path, capsys):
    assert main(["template", "--job", str(tmp_path), "--solver", "ngspice"]) == 0
    capsys.readouterr()
    main(["optimize", str(tmp_path), "--evals", "4", "--json", "--no-report"])
    best = json.loads(capsys.readouterr().out)["best"]
    R1, R2, C1, C2 = best["design"].values()
    s = 2j * np.pi * best["outputs"]["cutoff"]
    gain = -20 * np.log10(abs(1 + s * C2 * (R1 + R2) + s**2 * R1 * R2 * C1 * C2))
    assert gain == pytest.approx(-3, abs=0.1)


def test_the_reference_has_every_key(tmp_path, monkeypatch):
    known = set()

    def noted(place, value, required, optional):
        known.update(required, optional)
        return record(place, value, required, optional)

    monkeypatch.setattr("pymoo_oa.formats.fields.record", noted)
    main(["template", "--job", str(tmp_path), "--solver", "calculix"])
    read_job(tmp_path / "job.toml", by_hand=True)
    page = (DOCS / "job-file.md").read_text("utf-8")
    assert len(known) > 35 and [key for key in known if not re.search(rf"`\[?{key}\b", page)] == []
