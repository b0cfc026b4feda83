import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from pymoo_oa.formats.toml import read_tables
from pymoo_oa.problems import CarDoor, FuzzyQFD, ModelError
from pymoo_oa.problems.qfd.modelfile import CAR_DOOR_FILE

EXACT = 0.7725009981


def car_door_tables():
    tables = read_tables(CAR_DOOR_FILE)
    del tables["version"]
    return tables


def plain_memberships(tables, x):
    """Equations 15–17 as the paper prints them, by name."""
    requirements = {**tables["engineering"], **tables["customer"]}
    value, result = dict(zip(requirements, x, strict=True)), {}
    for name, entries in requirements.items():
        if "aspiration" in entries:
            (low, high), y = entries["aspiration"], value[name]
            ramp = 0 if y <= low else 1 if y >= high else (y - low) / (high - low)
            result[f"{name} (aspiration)"] = ramp ** entries.get("exponent", 1)
        if relation := entries.get("relation"):
            predicted = relation["constant"]
            for term, coefficient in relation["terms"].items():
                predicted += coefficient * value[term]
            miss, d = abs(value[name] - predicted), relation["tolerance"]
            result[f"{name} (relation)"] = 0 if miss >= d else 1 - miss / d
    if "cost" in tables:
        cost = sum(value[name] * each.get("unit_cost", 0) for name, each in requirements.items())
        c, t = tables["cost"]["budget"], tables["cost"]["tolerance"]
        result["cost"] = 1 if cost < c else 0 if cost > c + t else 1 - (cost - c) / t
    return result


def random_tables(seed):
    rng = np.random.default_rng(seed)
    names = [f"x{i}" for i in range(rng.integers(1, 5))]

    def requirement(name, **entries):
        terms = {other: rng.uniform(-1, 1) for other in names if other != name}
        constant = 3 - 3 * sum(terms.values()) + rng.normal()
        relation = {"constant": constant, "terms": terms, "tolerance": rng.uniform(0.2, 2)}
        return {"bounds": [1, 5], **entries} | (
            {"relation": relation} if rng.random() < 0.8 else {}
        )

    tables = {
        "engineering": {name: requirement(name, unit_cost=rng.uniform(0.1, 2)) for name in names},
        "customer": {
            name: requirement(name, aspiration=[2, 4.5], exponent=rng.choice([1, 1, 1, 0.5, 3]))
            for name in ["y0", "y1", "y2"][: rng.integers(1, 4)]
        },
    }
    if rng.random() < 0.7:
        tables["cost"] = {"budget": 2 * len(names), "tolerance": 3}
    return tables


def around_the_optimum(problem, n=200):
    """Designs at every distance, since λ is 0 almost everywhere in the box."""
    rng = np.random.default_rng(0)
    spread = (problem.xu - problem.xl) * 10 ** rng.uniform(-6, 0, (n, 1))
    return np.clip(rng.normal(problem.pareto_set(), spread), problem.xl, problem.xu)


def check_against_the_plain_loop(tables):
    problem, flat = FuzzyQFD(**tables), FuzzyQFD(**tables, clip=True)
    x = around_the_optimum(problem)
    plain = [plain_memberships(tables, row) for row in x]
    expected = np.array([[row[name] for name in problem.membership_names] for row in plain])
    least = np.array([min(row.values()) for row in plain])  # (eq. 14)
    np.testing.assert_allclose(flat.memberships(x), expected, atol=1e-12)
    np.testing.assert_allclose(-flat.evaluate(x)[:, 0], least, atol=1e-12)
    np.testing.assert_allclose(np.maximum(0, -problem.evaluate(x)[:, 0]), least, atol=1e-12)
    assert problem.evaluate(x).min() >= problem.pareto_front()[0, 0] - 1e-11
    assert bool(problem.conflicts()) == (problem.pareto_front()[0, 0] >= 0)


def test_the_car_door_follows_the_equations():
    check_against_the_plain_loop(car_door_tables())


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_any_model_follows_the_equations_and_no_design_beats_the_exact_one(seed):
    check_against_the_plain_loop(random_tables(seed))


@pytest.mark.parametrize("clip", [False, True])
def test_the_exact_optimum_of_the_car_door(clip):
    problem = CarDoor(clip=clip)
    assert (problem.n_var, len(problem.membership_names)) == (11, 17)
    assert problem.pareto_front()[0, 0] == pytest.approx(-EXACT, abs=1e-10)
    at_optimum = plain_memberships(car_door_tables(), problem.pareto_set()[0])
    assert min(at_optimum.values()) == pytest.approx(EXACT, abs=1e-10)


def test_f_keeps_a_slope_where_the_papers_is_flat():
    sloped, flat = CarDoor(), CarDoor(clip=True)
    line = np.linspace(sloped.xl, sloped.pareto_set()[0], 20)
    assert (flat.evaluate(line[:5]) == 0).all()
    assert (np.diff(sloped.evaluate(line)[:, 0]) < 0).all()


def tug_of_war(exponent=1, scale=1):
    """The rating wants to be high: y^exponent. Its relation wants it at 0: 1 − y."""
    rating = {"bounds": [0, scale], "aspiration": [0, scale], "exponent": exponent}
    return FuzzyQFD(customer={"y": rating | {"relation": {"constant": 0, "tolerance": scale}}})


@pytest.mark.parametrize("scale", [1e-12, 1, 1e15])
@pytest.mark.parametrize(
    ("exponent", "expected"), [(1, 0.5), (2, (3 - math.sqrt(5)) / 2), (0.5, (math.sqrt(5) - 1) / 2)]
)
def test_curved_ramps_against_algebra_in_any_unit(exponent, expected, scale):
    assert -tug_of_war(exponent, scale).pareto_front()[0, 0] == pytest.approx(expected, abs=1e-11)


def test_a_faint_influence_counts_beside_a_very_tight_relation():
    problem = FuzzyQFD(
        engineering={
            "a": {"bounds": [0, 1e6]},
            "b": {"bounds": [0, 1e6], "relation": {"terms": {"a": 1}, "tolerance": 1e-4}},
        },
        customer={
            "y": {
                "bounds": [0, 1],
                "aspiration": [0, 1],
                "relation": {"terms": {"a": 5e-7}, "tolerance": 1},
            }
        },
    )
    assert -problem.pareto_front()[0, 0] == pytest.approx(0.75)  # y = λ = 1 − (y − 0.5)


def test_a_model_that_can_be_met_in_full():
    problem = FuzzyQFD(customer={"y": {"bounds": [1, 5], "aspiration": [2, 4], "exponent": 2}})
    explanation = problem.explain(problem.pareto_set())
    assert (explanation.satisfaction, explanation.limiting) == (pytest.approx(1), [])


def test_what_limits_the_exact_design_is_what_helps_when_relaxed():
    problem, helps = CarDoor(), []
    for name in problem.membership_names:
        tables = car_door_tables()
        requirement, _, kind = name.rstrip(")").partition(" (")
        entries = {**tables["engineering"], **tables["customer"]}.get(requirement)
        if kind == "aspiration":
            entries["aspiration"][1] -= 0.01
        else:
            (entries["relation"] if entries else tables["cost"])["tolerance"] *= 1.01
        if -FuzzyQFD(**tables).pareto_front()[0, 0] > EXACT + 1e-8:
            helps.append(name)
    assert problem.explain(problem.pareto_set(), within=1e-8).limiting == helps


def test_each_conflict_is_reported_without_bystanders():
    def rating(**entries):
        return {"bounds": [1, 5], "aspiration": [3, 4], **entries}

    problem = FuzzyQFD(
        engineering={"power": {"bounds": [0, 10], "unit_cost": 1}},
        customer={
            "fast": rating(relation={"terms": {"power": 0.5}, "tolerance": 0.5}),
            "easy": rating(),
            "unreachable": rating(aspiration=[5, 6]),
        },
        cost={"budget": 2, "tolerance": 1},
    )
    assert problem.explain(problem.pareto_set()).satisfaction == 0
    assert problem.conflicts() == [
        ["fast (aspiration)", "fast (relation)", "cost"],
        ["unreachable (aspiration)"],
    ]


@pytest.mark.parametrize("clip", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_gradients_against_finite_differences(seed, clip):
    problem, rng = FuzzyQFD(**random_tables(seed), clip=clip), np.random.default_rng(seed)
    x = rng.uniform(problem.xl, problem.xu, (10, problem.n_var))
    weights = rng.random((10, len(problem.membership_names)))
    expected = [
        approx_fprime(point, lambda z, w=w: w @ problem.memberships(z))
        for point, w in zip(x, weights, strict=True)
    ]
    np.testing.assert_allclose(problem.membership_gradient(x, weights), expected, atol=1e-5)


def test_an_explanation_names_values_units_and_memberships():
    problem = CarDoor()
    x = [11, 46, 33, 40, 8, 480, 3.6, 3.6, 3.5, 3.9, 3.0]
    explanation = problem.explain(x)
    assert explanation.design.loc["seal_resistance", ["value", "unit"]].tolist() == [40, "N/m"]
    memberships = explanation.memberships["membership"].to_dict()
    assert memberships == pytest.approx(plain_memberships(car_door_tables(), x))
    assert explanation.satisfaction == pytest.approx(1 / 2.2)
    assert explanation.limiting == ["no_road_noise (aspiration)"]
    assert explanation.cost == pytest.approx(60.5)
    by_name = explanation.design["value"][::-1]
    assert problem.explain(by_name).design.equals(explanation.design)
    assert problem.explain(by_name.to_dict()).design.equals(explanation.design)


def test_the_summary_notes_bounds_and_a_cost_without_a_budget():
    tables = car_door_tables()
    del tables["cost"]
    problem = FuzzyQFD(**tables)
    lines = str(problem.explain([8, 99, *problem.xu[2:]])).splitlines()
    assert [line.split("  ")[-1].strip() for line in lines[1:4]] == [
        "at its lower bound",
        "outside its bounds",
        "at its upper bound",
    ]
    assert "no [cost] table" in lines[-2]


@pytest.mark.parametrize(
    ("x", "named"),
    [
        ([1, 2], "one design of 1 values"),
        (None, "one design"),
        ([math.nan], "finite value for y"),
        ({}, "needs a value for y"),
        ({"yy": 1}, "did you mean y"),
    ],
)
def test_a_bad_design_is_refused(x, named):
    with pytest.raises(ValueError, match=named):
        tug_of_war().explain(x)


def test_mistakes_in_python_are_named():
    with pytest.raises(ModelError, match=r"^customer\.y\.bounds: the ends are reversed"):
        FuzzyQFD(customer={"y": {"bounds": (5, 1), "aspiration": (2, 4)}})
    with pytest.raises(TypeError, match="from_toml"):
        FuzzyQFD("door.toml")


@pytest.fixture
def figures():
    from matplotlib import pyplot

    pyplot.close("all")
    yield
    pyplot.close("all")


def test_the_plot_shows_every_membership(figures):
    explanation = CarDoor().explain(CarDoor().pareto_set())
    axes = explanation.plot().axes[1]
    bars = sorted(axes.patches, key=lambda bar: bar.get_y())
    assert [bar.get_width() for bar in bars] == list(explanation.memberships["membership"])
    assert [label.get_text() for label in axes.get_yticklabels()] == CarDoor().membership_names


@pytest.mark.filterwarnings("error")
def test_the_plot_takes_any_name_as_text(figures):
    fixed = {"bounds": [2, 2], "unit": r"$\nonsense$"}
    problem = FuzzyQFD(
        {"price in $ ^^ or $": fixed}, {"静かさ": {"bounds": [1, 5], "aspiration": [2, 4]}}
    )
    image = io.BytesIO()
    problem.explain([2, 3]).plot().savefig(image)
    assert image.getvalue().startswith(b"\x89PNG")
