"""A program written against a release keeps working. `surface.py` records and compares."""

import json
import runpy
import shlex
import sys
from importlib import import_module
from pathlib import Path

import pytest

from pymoo_oa.algorithms.igea.strategies import STRATEGIES
from pymoo_oa.experiments import ablation
from tests import surface

ROOT = Path(__file__).parents[1]


@pytest.fixture(params=sorted(ROOT.glob("tests/stored/surface-*.json")), ids=lambda file: file.stem)
def release(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_names_arguments_attributes_and_flags_are_kept(release):
    del release["documented"]
    if seed := release.get("pymoo-oa design --seed"):
        seed["default"] = "None"  # a correction: with one seed for all, the order was not random
    assert surface.breaks(release, surface.describe()) == []


def test_what_a_releases_docs_show_still_works(release):
    shown = release["documented"]
    for line in shown["imports"]:
        exec(line, {})
    for module in shown["modules"]:
        assert '__name__ == "__main__"' in Path(import_module(module).__file__).read_text("utf-8")
    assert [script for script in shown["scripts"] if not (ROOT / script).exists()] == []
    for line in shown["commands"]:
        argv = shlex.split(line)[1:]
        assert surface.parser_of(f"pymoo-oa {argv[0]}").parse_args(argv).command == argv[0]


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda a, b=1, *, c=2, **options: 0, False),
        (lambda a=0, b=1, d=3, *, e=4, c=2, **kwargs: 0, False),
        (lambda a, b=1, c=2, **kwargs: 0, False),
        (lambda x, b=1, *, c=2, **kwargs: 0, True),
        (lambda a, d=3, b=1, *, c=2, **kwargs: 0, True),
        (lambda a, /, b=1, *, c=2, **kwargs: 0, True),
        (lambda a, *, b=1, c=2, **kwargs: 0, True),
        (lambda a, b=5, *, c=2, **kwargs: 0, True),
        (lambda a, b, *, c=2, **kwargs: 0, True),
        (lambda a, b=1, **kwargs: 0, True),
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d, **kwargs: 0, True),
    ],
)
def test_only_an_incompatible_signature_is_a_break(changed, is_break):
    old = {"f": {"arguments": surface.arguments(lambda a, b=1, *, c=2, **kwargs: 0)}}
    assert bool(surface.breaks(old, {"f": {"arguments": surface.arguments(changed)}})) == is_break


FLAG = {"nargs": None, "default": "a", "choices": ["a", "b"], "required": False}


@pytest.mark.parametrize(
    ("flags", "is_break"),
    [
        ({"go --x": FLAG | {"choices": ["a", "b", "c"]}, "go --y": FLAG}, False),
        ({"go --x": FLAG, "stop": {}, "stop --y": FLAG | {"required": True}}, False),
        ({"go --y": FLAG}, True),
        ({"go --x": FLAG | {"choices": ["a"]}}, True),
        ({"go --x": FLAG | {"default": "b"}}, True),
        ({"go --x": FLAG | {"required": True}}, True),
        ({"go --x": FLAG, "go --y": FLAG | {"required": True}}, True),
    ],
)
def test_only_an_incompatible_flag_is_a_break(flags, is_break):
    assert bool(surface.breaks({"go": {}, "go --x": FLAG}, {"go": {}} | flags)) == is_break


def test_an_ablation_takes_the_name_of_a_part_that_is_gone(monkeypatch, capsys):
    def run(*parts):
        argv = ["ablation", "--problems", "f3:n_var=2", "--evals", "100", "--without", *parts]
        monkeypatch.setattr(sys, "argv", argv)
        runpy.run_path(ablation.__file__, run_name="__main__")
        return capsys.readouterr()

    rest = [kind for kind in STRATEGIES if kind.name != "basis"]
    monkeypatch.setattr("pymoo_oa.algorithms.igea.strategies.STRATEGIES", rest)
    plain, remarked = run("survey"), run("survey", "basis")
    assert remarked.out == plain.out != "" and plain.err == ""
    assert remarked.err == "IGEA no longer has 'basis', so leaving it out changes nothing\n"
    with pytest.raises(SystemExit):
        run("bases")
