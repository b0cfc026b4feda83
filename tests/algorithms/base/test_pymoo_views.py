"""What pymoo shows of a run."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import comp_by_cv_and_fitness
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.operators.crossover.pcx import PCX
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.optimize import minimize
from pymoo.util.archive import SingleObjectiveArchive

from pymoo_oa import MultiScaleMutation
from tests.samples import Generations, Logged, solve, sphere


def test_a_generation_is_one_line_one_callback_and_one_history_entry(make, capsys):
    generations = Generations()
    result = solve(Logged(), make(), 207, verbose=True, callback=generations, save_history=True)
    lines = [line.split("|") for line in capsys.readouterr().out.splitlines()[3:]]
    assert [(int(line[0]), int(line[1])) for line in lines] == generations.seen
    assert [(entry.n_gen, entry.evaluator.n_eval) for entry in result.history] == generations.seen
    numbers, counts = zip(*generations.seen, strict=True)
    assert numbers == tuple(range(1, len(numbers) + 1)) and counts[-1] == 207
    best = [sphere(result.problem.log[:count]).min() for count in counts]
    assert [entry.opt[0].f for entry in result.history] == best


def test_a_termination_given_to_the_constructor(make):
    generations = Generations()
    minimize(Logged(), make(termination=("n_gen", 3)), callback=generations)
    assert [number for number, _ in generations.seen] == [1, 2, 3]


def test_a_callback_can_end_the_run(make):
    result = solve(Logged(), make(), 5000, callback=lambda run: run.termination.terminate())
    assert result.algorithm.n_gen == 3  # as with GA, one more generation is run


@pytest.mark.parametrize("termination", [("time", 1e-3), ("fmin", 0.1), "soo"])
def test_stock_terminations(make, termination):
    result = minimize(Logged(lambda X: np.round(sphere(X), 2) + 1e-3), make(), termination, seed=1)
    assert result.algorithm.termination.has_terminated()
    assert result.algorithm.evaluator.n_eval < 20_000


def test_snapshots_do_not_grow(make):
    history = solve(Logged(), make(), 1500, save_history=True).history
    sizes = [len(pickle.dumps(entry)) for entry in history]
    third = len(sizes) // 3
    assert np.median(sizes[-third:]) < 1.2 * np.median(sizes[:third])


def test_the_population_holds_true_values(make):
    result = solve(Logged(g=lambda X: X[:, 0]), make(), 207)
    for pop in (result.pop, result.opt, result.algorithm.off):
        X, F, G, feasible = pop.get("X", "F", "G", "feas")
        assert (F[:, 0] == sphere(X)).all() and (G[:, 0] == X[:, 0]).all()
        assert (feasible == (X[:, 0] <= 0)).all()


def test_other_outputs_of_the_problem_are_kept(make):
    problem = Logged()
    problem.functions["mass"] = lambda X: X[:, :2] * 2
    pop = solve(problem, make(), 100).pop
    assert np.array_equal(pop.get("mass"), pop.get("X")[:, :2] * 2)


def test_an_archive_ends_with_the_best_point(make):
    result = solve(Logged(), make(archive=SingleObjectiveArchive()), 107)
    assert result.archive.get("F").min() == result.f


def test_a_callback_can_put_a_point_in_the_population(make):
    def plant(algorithm):
        if algorithm.n_gen == 2:
            planted = Evaluator().eval(Logged(), Population.new(X=np.full((1, 4), 0.3)))
            algorithm.pop = Population.merge(algorithm.pop, planted)

    assert solve(Logged(), make(), 200, callback=plant).f == 0


@pytest.mark.parametrize(
    "operators",
    [
        {"selection": TournamentSelection(comp_by_cv_and_fitness)},
        {"selection": RandomSelection()},
        {"crossover": SBX(), "mutation": PM()},
        {"crossover": UX()},
        {"crossover": PCX()},
        {"mutation": MultiScaleMutation(prob=0.5)},
        {"n_offsprings": 1},
        {"n_offsprings": 25},
    ],
)
def test_operators_can_be_replaced(make_genetic, operators):
    problem, plain = Logged(), Logged()
    result = solve(problem, make_genetic(**operators), 150)
    solve(plain, make_genetic(), 150)
    assert len(problem.log) == 150 and not np.array_equal(problem.log, plain.log)
    assert result.f == sphere(problem.log).min() < sphere(problem.batches[0]).min()
    X, F = result.pop.get("X", "F")
    assert len(X) == 10 and (F[:, 0] == sphere(X)).all()


def test_duplicates_can_be_eliminated(make_genetic):
    pop = (
        solve(Logged(), make_genetic(eliminate_duplicates=True), 200, save_history=True)
        .history[-2]
        .pop
    )
    assert len(np.unique(pop.get("X"), axis=0)) == len(pop) == 10


def test_a_callback_can_change_the_objective_and_evaluate_again(make):
    def change(algorithm):
        if algorithm.n_gen == 3:
            problem.functions["F"] = lambda X: sphere(-X) + 5
            algorithm.evaluator.eval(problem, algorithm.pop, skip_already_evaluated=False)

    problem = Logged()
    result = solve(problem, make(), 200, callback=change)
    assert result.f == sphere(-result.X) + 5 and len(problem.log) == 200


def test_a_callback_can_tighten_the_bounds(make):
    def tighten(algorithm):
        if algorithm.n_gen == 2:
            problem.xu[:] = 0
            problem.batches.clear()

    problem = Logged()
    solve(problem, make(), 150, callback=tighten)
    assert problem.log.max() <= 0


def test_a_callback_can_tag_members_and_reach_the_operators(make_genetic):
    def tag(algorithm):
        if algorithm.n_gen == 1:
            algorithm.pop.set("tag", "founder")
            algorithm.mating.mutation = MultiScaleMutation(prob_var=1)

    result = minimize(Logged(), make_genetic(), ("n_gen", 2), seed=1, callback=tag)
    assert result.pop.get("tag").tolist().count("founder") == 1
