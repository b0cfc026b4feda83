"""The reader of outputs, the linear limits and the journal."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.jobs.record import journal
from pymoo_oa.jobs.running import outputs
from pymoo_oa.jobs.spec.description import (
    Description,
    JobError,
    Output,
    Variable,
    VariableLimit,
    as_text,
)
from pymoo_oa.jobs.spec.limits import WithinLimits

STORED = Path(__file__).parents[1] / "stored/job-1/results/journal.jsonl"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("mass = 1\nlog\n  mass: 12.3 kg\r\ndone", 12.3),
        (" mass =  1.2D+03", 1200),
        ("mass=0.15-102", 0.15e-102),
        ("[info] mass = \x1b[1m−2.5kg\x1b[0m", -2.5),
        ("a=1,mass=.5, b=2\ntotal mass = 9\nbiomass = 9\nmass_2 = 9\nmass: working", 0.5),
        ('log\n{\n "mass": 4,\n "parts": {"mass": 9}\n}\n{not json}\n', 4),
        ('{"mass": 9}\nmass = 5.', 5),
        ('mass = 9\n{"mass": "6"}', 6),
        (" 7.5\n", 7.5),
        *((f"mass = 1\nmass = {bad}", None) for bad in ("NaN", "-inf", "*****", "1,234", "1e999")),
        *((f"mass = {bad}", None) for bad in ("1.2.3", "", "1.#QNAN", "1e", "3/4", "1 234")),
        ('{"mass": null}', None),
        ('{"mass": true}', None),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_outputs_as_programs_print_them(tmp_path, text, value, encoding):
    (tmp_path / "out").write_bytes(text.encode(encoding))
    found, complaints = outputs.read_outputs(tmp_path / "out", ["mass"])
    assert found.get("mass") == value and len(complaints) == (value is None)


def test_a_value_is_found_wherever_a_block_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(outputs, "BLOCK", 100)
    monkeypatch.setattr(outputs, "OVERLAP", 40)
    for length in range(200):
        (tmp_path / "out").write_text(f"a = 1\nb = 2\na = 1234567\nnot a = 5\n{'x' * length}")
        assert outputs.read_outputs(tmp_path / "out", ["a", "b"])[0] == {"a": 1234567, "b": 2}


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_goes_in_and_comes_out_with_all_its_digits(value):
    assert outputs.number(text := as_text(value)) == value and not text.endswith(".0")


VARIABLES = [
    Variable("real", [-1, 4]),
    Variable("log", [0.01, 100], log=True),
    Variable("whole", [0, 5], integer=True),
    Variable("stock", values=[0.8, 1, 2.5]),
]
NAMES = [each.name for each in VARIABLES]


@given(
    st.lists(st.lists(st.integers(-3, 3), min_size=4, max_size=4), min_size=1, max_size=3),
    st.lists(st.sampled_from([0, 0.5, 3]), min_size=3, max_size=3),
    st.integers(0, 99),
)
def test_any_point_is_moved_inside_limits_that_some_design_meets(rows, widths, seed):
    rng, description = np.random.default_rng(seed), Description(VARIABLES, [Output("F", "min")])
    X = rng.uniform(*np.transpose([each.ends for each in VARIABLES]), size=(4, 4))
    X[:, 2:] = X[:, 2:].round()
    totals = np.array(rows) @ list(description.design(X[0]).values())
    for row, total, width in zip(rows, totals, widths, strict=False):
        terms = dict(zip(NAMES, row, strict=True))
        description.limits.append(VariableLimit("any", terms, total - width, total + width))
    repair = WithinLimits(description)
    assert np.array_equal(repair.moved(X[0]), X[0])
    for x in X[1:]:
        design = description.design(repair.moved(x))
        assert all(each.allows(design[each.name]) for each in VARIABLES)
        misses = np.abs(np.array(rows) @ list(design.values()) - totals) - widths[: len(rows)]
        assert misses.max() < 1e-9


def test_real_variables_take_the_shortest_way():
    variables = [Variable(name, [0, 1]) for name in "abc"]
    mixture = VariableLimit("sum", dict.fromkeys("abc", 1), 1, 1)
    repair = WithinLimits(Description(variables, [], [mixture]))
    assert repair.moved(np.array([0.9, 0.7, 0.1])) == pytest.approx([0.6, 0.4, 0])


def test_limits_that_only_fractions_could_meet_are_refused():
    with pytest.raises(JobError, match=r"meets the limits \(odd\)"):
        WithinLimits(Description(VARIABLES, [], [VariableLimit("odd", {"whole": 2}, 2.5, 3.5)]))


def test_a_journal_cut_anywhere_keeps_its_whole_lines_and_grows(tmp_path):
    data, path = STORED.read_bytes().replace(b": 1,", b": 2,", 1), tmp_path / "journal.jsonl"
    ends = list(itertools.accumulate(map(len, data.splitlines(keepends=True))))
    description = journal.read(STORED)[0].description
    for cut in (end + shift for end in ends[:8] for shift in (-30, -1, 0, 1)):
        path.write_bytes(data[:cut] + b"\0" * (cut % 3) * (cut + 1 not in ends))
        history, size = journal.read(path)
        journal.Journal(history or journal.History(description), path, size).record("note")
        *kept, added = path.read_bytes().splitlines()
        assert kept == data.splitlines()[: max(1, sum(end - 1 <= cut for end in ends))]
        assert json.loads(added) == {"event": "note"}
