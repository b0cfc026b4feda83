import codecs
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymoo_oa.problems import CarDoor, FuzzyQFD, ModelError
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE

DOOR = CAR_DOOR_FILE.read_text(encoding="utf-8")

# Every key of format version 1. It must load, unedited, in every release.
VERSION_1 = """\
version = 1

[cost]
budget = 60.0
tolerance = 20.0

[engineering.power]
unit = "kW"
bounds = [1.0, 3.0]
unit_cost = 30.0

[customer.quick]
unit = "stars"
bounds = [1.0, 5.0]
aspiration = [2.0, 5.0]
exponent = 1.0
relation = { constant = 0.0, tolerance = 0.5, terms = { power = 1.5 } }
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "my model.toml"

    def load(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return FuzzyQFD.from_toml(path)

    return load


def refusal(load, content):
    with pytest.raises(ModelError) as caught:
        load(content)
    (line,) = str(caught.value).splitlines()
    return line.split("my model.toml: ", 1)[1]


def is_the_car_door(problem):
    door = CarDoor()
    x = np.random.default_rng(0).uniform(door.xl, door.xu, (5, 11))
    return np.array_equal(problem.memberships(x), door.memberships(x))


def test_version_1_stays_readable(load):
    # quick = 2 + 3λ = 1.5 power + (1 − λ)/2, and 30 power = 80 − 20λ.
    assert -load(VERSION_1).pareto_front()[0, 0] == pytest.approx(5 / 9)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_encodings_and_line_ends(load, mark, encoding, newline):
    text = DOOR.replace("closing_energy", '"énergie 力"').replace("\n", newline)
    problem = load(mark + text.encode(encoding))
    assert is_the_car_door(problem)
    assert problem.var_names[0] == "énergie 力"


def test_whole_numbers_for_decimals(load):
    assert is_the_car_door(load(re.sub(r"(\d)\.0\b", r"\1", DOOR)))


@pytest.mark.parametrize("name", ["seal resistance", "уплотнение", "no. 4", "cost", "bounds"])
def test_any_name(load, name):
    problem = load(DOOR.replace("seal_resistance", f'"{name}"'))
    assert is_the_car_door(problem)
    assert problem.var_names[3] == name


def test_an_accent_matches_however_it_was_typed(load):
    text = DOOR.replace(".closing_energy", '."\u00e9"').replace("closing_energy", '"e\u0301"')
    assert is_the_car_door(load(text))


def test_engineering_values_come_first_wherever_they_stand(load):
    head, customer = VERSION_1.split("[customer")
    text = "[customer" + customer + head.replace("version = 1", "")
    assert load(text).var_names == ["power", "quick"]


@pytest.mark.parametrize(
    ("right", "wrong", "place", "fix"),
    [
        ("unit_cost", "unitcost", "engineering.power.unitcost", "did you mean unit_cost"),
        ("[customer.", "[customers.", "customers", "did you mean customer"),
        ("constant", "konstant", "customer.quick.relation.konstant", "did you mean constant"),
        ("power = ", "powr = ", "customer.quick.relation.terms.powr", "did you mean power"),
        ("power = ", "quick = ", "customer.quick.relation.terms.quick", "remove this term"),
        ("[1.0, 3.0]", "[3.0, 1.0]", "engineering.power.bounds", "[1.0, 3.0]"),
        ("[2.0, 5.0]", "[2.0, 2.0]", "customer.quick.aspiration", "needs a range"),
        ("[1.0, 3.0]", "3.0", "engineering.power.bounds", "[low, high]"),
        ("[1.0, 3.0]", "[1.0, inf]", "engineering.power.bounds", "finite"),
        ("[1.0, 3.0]", "[1,5, 3,0]", "engineering.power.bounds", "with a point"),
        ("[1.0, 3.0]", "[1,05, 3]", "line 9", "with a point"),
        ("[1.0, 3.0]", "[1.0, 3.0", "line 9", "both brackets"),
        ("[1.0, 3.0]", "[1.0; 3.0]", "line 9", "with commas"),
        ("bounds = [1.0, 3.0]", "", "engineering.power", "bounds is missing"),
        ("20.0", "0", "cost.tolerance", "above 0"),
        ("0.5", "-0.5", "customer.quick.relation.tolerance", "above 0"),
        ("0.5", "1e-20", "customer.quick.relation.tolerance", "widen it"),
        ("0.5", "0,5", "line 17", "with a point"),
        ("0.5", ".5", "line 17", "both sides"),
        ("1.5 }", "1,5 }", "line 17", "with a point"),
        ("1.5 } }", "1.5 }", "line 17", "close each {"),
        ("60.0", "60,0", "line 4", "with a point"),
        ("60.0", '"60,0"', "cost.budget", "with a point"),
        ("60.0", '"60.0"', "cost.budget", "without quotes"),
        ("60.0", "60 EUR", "line 4", "no unit"),
        ("[1.0, 3.0]", "(1.0, 3.0)", "line 9", "[low, high]"),
        ("0.5,", "0.5", "line 17", "a comma between"),
        ("1.5 }", "1,75 }", "line 17", "power = 1,75 } }"),
        ("[cost]", "[cost", "line 3", "with ]"),
        ("60.0", "", "line 4", "give a value"),
        ("version = 1", "```toml", "line 1", "code fence"),
        ("60.0", "nan", "cost.budget", "finite"),
        ("60.0", "NaN", "line 4", "finite"),
        ("60.0", "true", "cost.budget", "one number"),
        ("60.0", "1" + "0" * 400, "cost.budget", "larger unit"),
        ("30.0", "−30.0", "line 10", "plain hyphen"),
        ("unit_cost = 30.0", "", "cost", "give an engineering value a unit_cost"),
        ("unit_cost =", "unit_cost:", "line 10", "with ="),
        ('"kW"', "kW", "line 8", "in quotes"),
        ('"kW"', "“kW”", "line 8", "straight quotes"),
        ('"kW"', '"kW', "line 8", "close the quotes"),
        ('"kW"', r'"k\tW"', "engineering.power.unit", "control character"),
        ("exponent = 1.0", "exponent = 0", "customer.quick.exponent", "from 0.1 to 10"),
        ("exponent = 1.0", "bounds = [1, 2]", "line 16", "twice"),
        ("customer.quick", "customer.power", "customer.power", "rename"),
        ("customer.quick", "customer.quick boil", "line 12", "in quotes"),
        ("customer.quick", "customer.rápido", "line 12", "in quotes"),
        ("customer.quick", "customer.no.1", "customer.no.1", "in quotes"),
        ("{ power", "{ my power", "line 17", "in quotes"),
        ("[customer.quick]", "[[customer]]", "customer", "not [[ ]]"),
        ("[engineering.power]", "[engineering]", "engineering.bounds", "[engineering.NAME]"),
        ("version = 1", "version = 2\nnews = 1", "version", "upgrade"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_gets_the_file_the_place_and_the_fix(load, right, wrong, place, fix):
    assert VERSION_1.count(right) == 1
    message = refusal(load, VERSION_1.replace(right, wrong))
    assert message.startswith(f"{place}: ")
    assert fix in message


def many(count):
    return "".join(f"[customer.y{i}]\nbounds = [1, 5]\naspiration = [2, 4]\n" for i in range(count))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "empty"),
        ("[engineering.a]\nbounds = [0, 1]", "nothing to satisfy"),
        (VERSION_1.replace("kW", "°C").encode("cp1252"), "line 8: is not UTF-8 text; save"),
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
        (many(1001), "limit of 1,000"),
        ("a = " + "[" * 5000, "nested"),
    ],
    ids=["empty", "no memberships", "code page", "bytes", "requirements", "nesting"],
)
def test_files_that_are_no_model(load, content, said):
    assert said in refusal(load, content)


def test_the_largest_model_is_solved(load):
    assert load(many(1000)).pareto_front()[0, 0] == pytest.approx(-1)


@settings(max_examples=300)
@given(st.integers(0, len(VERSION_1)), st.integers(0, 6), st.text('[]{}=,."\n-e019 é#', max_size=3))
def test_any_slip_gives_a_model_or_one_line(load, start, length, typed):
    try:
        problem = load(VERSION_1[:start] + typed + VERSION_1[start + length :])
    except ModelError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(problem.pareto_front()).all()
