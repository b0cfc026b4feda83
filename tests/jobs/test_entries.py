"""The rule for reading `name = value`, and patterns."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymoo_oa.jobs.running import entries, printed
from pymoo_oa.jobs.running.outputs import Readout
from pymoo_oa.jobs.spec.description import Description, Output
from pymoo_oa.jobs.spec.variables import Variable, as_written


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")

    def findings(text, name="mass", encoding="utf-8", **keys):
        data = text if isinstance(text, bytes) else text.encode(encoding)
        (folder / "stdout.txt").write_bytes(data)
        return Readout(Description([], [Output(name, "min", **keys)]), folder, {})

    return findings


FIVES = [
    *("mass = 5", "  mass: 5 kg\r\ndone", " mass =  0.5D+01", "mass=5.", "mass := 5.0;"),
    *("[info] mass = \x1b[1m5kg\x1b[0m", "a=1,mass=5, b=2", "iter 2: mass = 5", "iter 2 mass = 5"),
    *(
        "mass = [5.0]",
        "mass = [[5.]]",
        "mass = np.float64(5.0)",
        "mass = '5'",
        "{'mass': 5, 'a': 1}",
    ),
    *(
        "stress = 3 MPa  mass = 5 kg",
        "stress = 3 MPa mass = 5",
        "v = 3 m/s mass = 5",
        "n=3\tmass=5",
    ),
    *(
        "INFO:root:mass = 5",
        "12:00:01 INFO     mass = 5",
        "--> mass = 5",
        "- mass: 5",
        "(mass = 5)",
    ),
    *(
        "state=ok mass=5",
        "Converged. mass = 5",
        "mass = 5 at= 6.8e+03",
        "mass = 5 ± 0.1",
        "mass = 5%",
    ),
    *(
        "mass = 5 +/- 0.1",
        "mass = 5 (of 9)",
        "mass = 5, 10 iterations",
        "mass = 5 m2",
        "mass = 5 k = 2",
    ),
    *('{"mass": "5"}', '{"mass": [5]}', 'result {"mass": 5}', "mass = 5 x = 3", "mass = 5eV"),
    *("mass = 5 e = 3", "mass = 5 kg, n = 100", "mass = 5deg", "x=1.5e-3 mass=5"),
    'log\n{\n "mass": 5,\n "parts": {"mass": 9},\n "log": "mass = 9"\n}\n{not json}',
]
OTHER_NAMES = [
    *("total mass = 9", "beam1 mass = 9", "beam1   mass = 9", "biomass = 9", "mass_2 = 9"),
    *("dry-mass = 9", "beam.mass = 9", "max. mass = 9", "--mass=9", "mass == 9", "mass flow = 9"),
    *("n = 3 total mass = 9", "s = 3 MPa  total mass = 9", '{"parts": {"mass": 9}}', "Mass = 9"),
    *("Step 2: total mass = 9", "n = 3  total  mass = 9", "beam_1 mass: 9", "(dry mass = 9)"),
    *("Result: total mass = 9", "Iteration 2: Total mass: 9", "INFO:root:dry mass = 9"),
    *("beam[1] mass = 9", "beam(2) mass = 9", "2*mass = 9", "fuel+mass = 9", "mass' = 9"),
]
DOUBTFUL = [
    *("NA", "failed", "", "NaN", "-inf", "*****", "1e999", "1.#QNAN", "1.2.3", "1e", "1e+", "< 5"),
    *("4.7k", "4k7", "4.7 k", "1Meg", "10u", "3 million", "1.2 x 10^3", "1.2×10³", "1.2 * 10**3"),
    *(
        "1,234",
        "1,5",
        "1 234",
        "1\u00a0234,5",
        "1\u202f234",
        "1'234",
        "1_000",
        "3/4",
        "1 1/2",
        "10²",
    ),
    *("4.55e-01,-1.43e-01", "1+2j", "(1+2j)", "1.0 + 2.0im", "5j", "(1.0,2.0)", "1 - j2", "1∠30°"),
    *("5 X 10^3", r"5 \times 10^3", "1.2(3)e-5", "3½", "4.7 u", "4.7U", "1.5 i", "5 ft 3 in"),
    *("[5, 6]", "[5. 6.]", "[[5], [6]]", "1.0 2.0", "1.5, 2.5", "3 -> 2", "3 to 5", "1.2 E+03"),
    *(
        "0x1F",
        "12:30",
        "2024-01-01",
        "2 min 30 s",
        "10-100",
        "٣",
        "1.5 2.5 mm",
        "1.234,5",
        "1 234 kg",
    ),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_last_entry_decides(read, encoding):
    found = {text: read(f"mass = 9\n{text}\n", encoding=encoding).values for text in FIVES}
    assert [text for text, values in found.items() if values != {"mass": 5}] == []


def test_a_longer_name_is_another_name(read):
    assert [t for t in OTHER_NAMES if read(f"mass = 5\n{t}\n").values != {"mass": 5}] == []


def test_a_doubtful_value_fails_the_run_with_its_text(read):
    found = {text: read(f"mass = 9\nmass = {text}\n") for text in DOUBTFUL}
    assert [text for text, each in found.items() if each.values] == []
    for text, each in found.items():
        assert (
            each.outcome().cause == f"mass is {text!r}, not one finite number (stdout.txt, line 2)"
        )


@pytest.mark.parametrize(
    ("text", "value"),
    [("mass=0.15-102", 0.15e-102), (" 7.5\n", 7.5), ("mass = −2.5", -2.5), ("7.5 8", None)],
)
def test_further_forms(read, text, value):
    assert read(text).values.get("mass") == value


def test_a_letter_that_may_be_a_factor_gets_a_warning_unless_it_is_the_unit(read):
    found = read("mass = 4.7m")
    assert found.values == {"mass": 4.7} and "the m after mass's number" in found.warnings[0]
    assert not read("mass = 4.7m", unit="m").warnings and not read("mass = 4.7mm").warnings


def test_a_measurement_that_fails_the_second_time(read):
    good, bad = "fc                  =  1.587777e+03\n", " meas ac fc when vdb(out)=3 failed!\n"
    (warning,) = read(good + good, "fc").warnings
    assert "fc comes several times in stdout.txt, and the last counts" in warning
    assert "failed!" in read(good + bad, "fc").outcome().cause
    assert not read(good + good, "fc", take="last").warnings and not read(good, "fc").warnings


@pytest.mark.parametrize(
    ("take", "value", "line"), [("first", 4, 1), ("min", 1, 2), ("max", 8, 3), ("mean", 4, 4)]
)
@pytest.mark.parametrize("pattern", [None, r"= (\S+)"])
def test_which_of_several_is_taken(read, take, value, line, pattern):
    text = "mass = 4\nmass = 1\nmass = 8\nmass = 3\n"
    found = read(text, take=take, pattern=pattern)
    assert found.values == {"mass": value} and f"line {line}" in found.sources["mass"]
    assert bool(read(text + "mass = NaN", take=take, pattern=pattern).values) == (take == "first")


def test_a_missing_output_gets_a_hint(read):
    assert read("power = 3", "Power").outcome().cause.endswith("did you mean power?")
    assert read("Final mass = 3").outcome().cause.endswith("did you mean Final mass?")


def test_a_pattern_cannot_take_a_part_of_a_number(read):
    assert (
        read("gmax = 9.8 at= 6.8e+03", pattern=r"gmax\s*=\s*\S+\s+at=\s*(\S+)").values["mass"]
        == 6800
    )
    for text in ("m 1.5", "m -3", "m 2e3", "m 1,5", "m 4k"):
        assert repr(text[2:]) in read(text, pattern=r"m.*?(\d+)", take="first").outcome().cause


def test_a_pattern_cannot_hang(read, monkeypatch):
    monkeypatch.setattr(entries, "PATTERN_SECONDS", 0.05)
    assert "takes too long" in read("a" * 60 + "!", pattern=r"^(a|aa)+$").outcome().cause


def test_a_value_and_its_line_are_found_wherever_a_block_ends(read, monkeypatch):
    monkeypatch.setattr(printed, "BLOCK", 50)
    monkeypatch.setattr(printed, "MARGIN", 40)
    for length in range(60):
        text = f"{'x' * length}\na = 1\n\n\nb\na = 1234567\nnot a = 5\n" + "xxxxxxx\n" * 9
        found = read(text, "a")
        assert found.values == {"a": 1234567} and "line 6" in found.sources["a"]
        assert read(text, "a", take="mean").values == {"a": 617284}
        assert read(text, "a", pattern=r"b\na = (\S+)", take="mean").values == {"a": 1234567}


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.sampled_from(FIVES + OTHER_NAMES + [f"mass = {each}" for each in DOUBTFUL])),
    st.sampled_from(["mass = {}", "iter 7: mass={} kg", "a = 1 N  mass : [{}]", '{{"mass": {}}}']),
    FINITE,
    st.lists(st.sampled_from(OTHER_NAMES)),
)
def test_whatever_comes_before_the_last_entry_does_not_matter(read, before, form, value, after):
    text = "\n".join([*before, form.format(repr(value)), *after])
    assert read(text).values == {"mass": value}


@given(
    st.lists(
        st.sampled_from([b"mass", b"=", b": ", b"1", b"e9", b'{"', b"\n"]) | st.binary(max_size=3)
    )
)
def test_any_bytes_give_a_finite_number_or_a_cause(read, pieces):
    outcome = read(b"".join(pieces)).outcome()
    assert bool(outcome.cause) != math.isfinite(outcome.outputs.get("mass", math.nan))


@given(st.floats(-1e30, 1e30), st.sampled_from(["", ".4e", ".3g"]))
def test_the_recorded_value_is_the_very_one_that_the_program_gets(number, spec):
    value = Variable("x", [-1e30, 1e30], formats=[spec]).value(number)
    assert printed.number(text := as_written(value, spec)) == value and len(text) <= 20
    assert value == pytest.approx(number, rel=1e-2 if spec else 1e-12)
