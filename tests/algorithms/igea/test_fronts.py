"""IGEA with several objectives, as a user meets it."""

import pickle
from itertools import islice

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_oa import ICEA, IGEA, Composite, EvaluationBudget
from pymoo_oa.algorithms.base import checkpoint
from pymoo_oa.algorithms.base.stream import Stream
from pymoo_oa.algorithms.igea.front import shares
from tests.algorithms.igea.landscapes import searchers
from tests.samples import Logged, solve

STEPS = np.linspace(0, 1, 200)
by_models = pytest.mark.full_models
# The models on a small budget, and the other searches on a larger one.
both_ways = pytest.mark.parametrize(
    ("models", "budget"), [pytest.param(True, 45, marks=by_models), (False, 1500)]
)


def bowls(X):
    """Two bowls, with their bottoms at 0.5 and −0.5 of the first variable and 0.2 of the others."""
    rest = ((X[:, 1:] - 0.2) ** 2).sum(axis=1)
    return np.column_stack([(X[:, 0] - 0.5) ** 2 + rest, (X[:, 0] + 0.5) ** 2 + rest])


BOWLS_FRONT = np.column_stack([STEPS**2, (1 - STEPS) ** 2])


def two(f=bowls, **options):
    return Logged(f, **{"n_obj": 2, "n_var": 3} | options)


def distance(F, front):
    return IGDPlus(front, zero_to_one=True)(F)


def rows(X):
    return set(map(tuple, X))


@both_ways
def test_the_result_is_the_front_of_all_feasible_points(models, budget):
    result = solve(two(g=lambda X: X[:, 0] - 0.25), IGEA(models=models), budget)
    log = result.problem.log
    X = np.unique(log[log[:, 0] <= 0.25], axis=0)
    F = bowls(X)
    is_beaten = [((f >= F).all(axis=1) & (f > F).any(axis=1)).any() for f in F]
    assert len(log) == budget and result.success
    assert rows(result.F) == rows(F[~np.array(is_beaten)]) and (bowls(result.X) == result.F).all()
    assert (result.opt.get("F") == result.F).all() and (np.diff(result.F[:, 0]) > 0).all()
    assert distance(result.F, BOWLS_FRONT[STEPS >= 0.25]) < 0.015


def test_a_large_front_is_thinned_evenly():
    result = solve(two(), IGEA(), 6000)
    whole = np.unique(moocore.filter_dominated(bowls(result.problem.log)), axis=0)
    gaps, unfilled = (np.linalg.norm(np.diff(F, axis=0), axis=1) for F in (result.F, whole))
    assert 800 < len(result.F) <= 1000 < len(whole) / 2
    assert gaps.max() < unfilled.max() + 2 * gaps.mean()
    assert (result.F.min(axis=0) == whole.min(axis=0)).all()


@both_ways
def test_the_objectives_units_do_not_matter(models, budget):
    F = solve(two(lambda X: bowls(X) * [1e-9, 1e9] + [0, 1e10]), IGEA(models=models), budget).F
    assert distance((F - [0, 1e10]) / [1e-9, 1e9], BOWLS_FRONT) < 0.015


@pytest.mark.parametrize(
    ("models", "budget"), [pytest.param(True, 90, marks=by_models), (False, 3000)]
)
def test_a_front_in_pieces(models, budget):
    problem, between_pieces = get_problem("zdt3", n_var=3), [0, 0.09, 0.26, 0.46, 0.66, 0.86]

    def n_pieces(seed):
        result = minimize(problem, IGEA(models=models), ("n_eval", budget), seed=seed)
        is_on_front = result.X[:, 1:].max(axis=1) < 0.02
        return np.count_nonzero(np.histogram(result.F[is_on_front, 0], between_pieces)[0])

    assert np.median([n_pieces(seed) for seed in (1, 2, 3)]) == 5


@both_ways
def test_objectives_that_do_not_conflict_give_one_point(models, budget):
    result = solve(two(lambda X: bowls(X)[:, :1] * [1, 3]), IGEA(models=models), budget)
    assert result.X.shape == (1, 3) and np.abs(result.X - [0.5, 0.2, 0.2]).max() < 1e-3


@both_ways
def test_a_front_that_is_a_single_point_at_a_corner(models, budget):
    assert solve(two(lambda X: X[:, :2]), IGEA(models=models), budget).F.tolist() == [[-1, -1]]


@both_ways
def test_a_degenerate_front_with_a_repeated_and_a_constant_objective(models, budget):
    problem = two(lambda X: bowls(X)[:, [0, 1, 1, 0]] * [1, 1, 2, 0], n_obj=4)
    assert distance(solve(problem, IGEA(models=models), budget).F[:, :2], BOWLS_FRONT) < 0.025


@both_ways
def test_points_that_gain_next_to_nothing_do_not_draw_the_search(models, budget):
    def objectives(X):
        price = np.maximum(X[:, 0] - 0.5, 0)
        F = bowls(np.column_stack([X[:, 0] - price, X[:, 1:]]))
        return F + price[:, None] * [-1e-9, 1e3]

    assert distance(solve(two(objectives), IGEA(models=models), budget).F, BOWLS_FRONT) < 0.05


@both_ways
def test_an_equality(models, budget):
    problem = two(lambda X: X[:, :2], h=lambda X: (X**2).sum(axis=1) - 0.64)
    result = solve(problem, IGEA(models=models), 2 * budget)
    arc = -0.8 * np.column_stack([np.cos(STEPS * np.pi / 2), np.sin(STEPS * np.pi / 2)])
    assert np.abs(result.H).max() <= 1e-4 and distance(result.F, arc) < 0.03


@both_ways
def test_failures(models, budget):
    problem = two(lambda X: np.where(X[:, :1] > [0, 9], np.nan, bowls(X)))
    F = solve(problem, IGEA(models=models), budget).F
    assert distance(F, BOWLS_FRONT[STEPS >= 0.5]) < 0.05


@pytest.mark.parametrize("models", [True, False])
def test_with_no_feasible_point_or_no_value_it_says_so(models):
    result = solve(two(g=lambda X: 2 - X[:, 0]), IGEA(models=models), 200)
    assert result.X is None and "violation is 1" in result.message
    with pytest.warns(RuntimeWarning, match="no usable value in 200"):
        assert solve(two(lambda X: bowls(X) * np.nan), IGEA(models=models), 200).F is None


class Mixed(ElementwiseProblem):
    """Steel is cheap and heavy, titanium dear and light, and lead neither cheap nor light."""

    def __init__(self):
        metal = Choice(options=["steel", "lead", "titanium"])
        super().__init__(
            vars={"x": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 3)), "m": metal}, n_obj=2
        )

    def _evaluate(self, v, out, *args, **kwargs):
        base = {"steel": [0, 5], "lead": [6, 6], "titanium": [5, 0]}[v["m"]]
        out["F"] = np.array(base) + np.array([1, -1]) * v["n"] + (v["x"] - 0.3) ** 2


@both_ways
def test_whole_numbers_and_choices(models, budget):
    X = solve(Mixed(), IGEA(models=models), budget).X
    assert {(v["m"], v["n"]) for v in X} == {
        (m, n) for m in ("steel", "titanium") for n in range(4)
    }
    assert np.median([abs(v["x"] - 0.3) for v in X]) < 0.02


@pytest.mark.parametrize("models", [True, False])
def test_a_small_space_is_used_up(models):
    result = solve(two(n_var=2, xl=-2, xu=2, vtype=int), IGEA(models=models), 100)
    assert "all 25 points" in result.message and result.X.tolist() == [[0, 0]]


@pytest.mark.parametrize("noisy", [None, True])
def test_under_noise_the_front_holds_means_and_not_lucky_values(noisy):
    rng = np.random.default_rng(0)
    result = solve(
        two(lambda X: bowls(X) + rng.normal(0, 0.03, (len(X), 2))), IGEA(noisy=noisy), 1500
    )
    truth = bowls(result.X)
    assert result.n_runs.min() > 1 and result.error.shape == result.F.shape and result.noise > 0
    # A front of single runs flatters by about 0.04.
    assert (truth - result.F).mean() < 0.025 and distance(truth, BOWLS_FRONT) < 0.03


@both_ways
def test_ten_objectives(models, budget):
    F = solve(get_problem("dtlz2", n_var=11, n_obj=10), IGEA(models=models), budget).F
    assert F.shape[1] == 10 and len(F) > 20 and moocore.is_nondominated(F).all()
    assert models or np.median(np.linalg.norm(F, axis=1)) < 1.03  # random points lie at 1.15


@by_models
def test_steps_do_not_keep_chasing_values_below_an_objectives_floor():
    # Each objective of DTLZ2 is 0 on a wall of the box, beyond which its model promises more.
    def n_on_two_walls(seed):
        problem = Logged(get_problem("dtlz2", n_var=5).evaluate, n_obj=3, n_var=5, xl=0, xu=1)
        minimize(problem, IGEA(), ("n_eval", 60), seed=seed)
        return np.isin(problem.log[:, :2], [0, 1]).all(axis=1).sum()

    assert sum(map(n_on_two_walls, (1, 2, 3))) < 17  # about 30 if every promise is believed


@pytest.mark.parametrize(("advance", "breeding"), [(0, 1), (-0.5, 0.62), (0.5, 0.62)])
def test_breeding_takes_over_only_if_evolutions_just_find_the_front_again(advance, breeding):
    record = shares.Shares()
    for _ in range(2000):
        kind = record.most_owed(list(shares.LEAST))
        record.note_advance(kind, -np.inf if kind == "breed" else advance)
        record.book(kind, gain=kind == "breed", cost=10)
    assert record.turns["breed"] / 2000 == pytest.approx(breeding, abs=0.03)


@by_models
def test_a_composite_is_modelled_by_its_raw_outputs():
    def kinked(X, Y):
        return np.column_stack([np.abs(Y - 0.5).max(axis=1), np.abs(Y + 0.5).max(axis=1)])

    mix = np.array([[1, 0.3, 0], [0, 1, 0.3], [0.3, 0, 1]])
    result = solve(Composite(mix.dot, kinked, xl=[-1] * 3, xu=1, n_obj=2), IGEA(), 30)
    assert np.allclose(result.Y, result.X @ mix.T)
    assert np.count_nonzero(result.F.sum(axis=1) < 1.01) > 12


def test_it_starts_from_x0_and_from_an_earlier_result():
    first = solve(two(), IGEA(x0=[0.1, 0.2, 0.2]), 100)
    assert first.problem.log[0].tolist() == [0.1, 0.2, 0.2]
    second = solve(two(), IGEA(sampling=first.opt), 20)
    assert not rows(second.problem.log) & rows(first.X)
    assert moocore.epsilon_additive(second.F, ref=first.F) <= 0


@both_ways
def test_ask_and_tell_in_batches(models, budget):
    problem, algorithm = two(), IGEA(models=models, batch_size=5)
    algorithm.setup(problem, termination=("n_eval", min(budget, 400)), seed=1)
    while algorithm.has_next():
        algorithm.tell(algorithm.evaluator.eval(problem, algorithm.ask())[::-1])
    assert set(map(len, problem.batches)) == {5}
    assert distance(algorithm.result().F, BOWLS_FRONT) < 0.02


@by_models
@pytest.mark.parametrize("make", [IGEA, lambda: NSGA2(10)])
def test_a_stream_told_out_of_order_returns_the_front(make):
    stream, told = Stream.of(make().setup(two(), termination=("n_eval", 40), seed=1)), []
    while (ask := stream.ask()) or stream.running:
        if ask is None or len(stream.running) == 4:
            number = list(stream.running)[len(told) % len(stream.running)]
            told.append(bowls(stream.running[number][None])[0])
            stream.tell(number, {"F": told[-1]})
    assert len(told) == 40 and rows(stream.result().F) == rows(
        moocore.filter_dominated(np.array(told))
    )


@pytest.mark.parametrize(
    ("models", "budget"), [pytest.param(True, 24, marks=by_models), (False, 1000)]
)
def test_a_checkpoint_goes_on_exactly_and_opens_in_another_release(models, budget, monkeypatch):
    algorithm, stored = IGEA(models=models).setup(two(), termination=("n_eval", budget), seed=1), []
    while algorithm.has_next():
        algorithm.next()
        stored.append((pickle.dumps(algorithm), algorithm.opt.get("F")))
    for data, _ in stored[1 : -1 : len(stored) // 6]:
        assert np.array_equal(pickle.loads(data).run().F, stored[-1][1])
    monkeypatch.setattr(checkpoint, "RELEASE", "another")
    data, F = stored[len(stored) // 2]
    assert np.array_equal((opened := pickle.loads(data)).opt.get("F"), F)
    assert len(opened.run().F) > len(F) and opened.evaluator.n_eval == budget


@pytest.mark.parametrize(
    "termination", [None, DefaultMultiObjectiveTermination(period=5, n_skip=0)]
)
def test_it_stops_by_itself_once_the_front_has_settled(termination):
    result = minimize(two(), IGEA(), termination, seed=1)
    assert result.algorithm.evaluator.n_eval < 15_000 and distance(result.F, BOWLS_FRONT) < 1e-3


def test_the_display_the_history_and_a_callback_follow_the_front(capsys):
    sizes = []
    options = {
        "verbose": True,
        "save_history": True,
        "callback": lambda a: sizes.append(len(a.pop)),
    }
    result = minimize(two(), IGEA(), EvaluationBudget(60), seed=1, **options)
    lines = [list(map(str.strip, line.split("|"))) for line in capsys.readouterr().out.splitlines()]
    assert lines[1][2:6] == ["n_nds", "f1_min", "f2_min", "advance"]
    assert [int(line[2]) for line in lines[3:]] == sizes == [len(a.opt) for a in result.history]
    assert sizes[-1] == len(result.F) and max(float(line[5]) for line in lines[4:]) > 0


def test_an_algorithm_for_one_objective_points_to_igea():
    with pytest.raises(ValueError, match=r"one objective.*IGEA"):
        solve(two(), ICEA())


@by_models
@pytest.mark.parametrize(("g", "expected"), [(None, False), (lambda X: X[:, 0] - 0.25, True)])
def test_under_constraints_the_models_open_even_a_large_budget(g, expected):
    steps = islice(searchers(two(g=g), 50_000), 4)
    assert any(searcher and searcher.doing == "model" for _, searcher in steps) == expected
