from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from pymoo_oa.experiments.paper import published as paper
from pymoo_oa.experiments.paper.verdicts import verdicts
from pymoo_oa.experiments.study import statistics
from tests.experiments.invented import invented, invented_run

INCONSISTENT = {("f2", "SEA1"), ("f3", "OCEA"), ("f4", "SEA1")}


def test_our_t_gives_the_25_published_values_that_follow_from_table_2():
    table = paper.published()
    others = table.drop("ICEA", level="algorithm")
    agreeing = set()
    for (problem, algorithm), row in others.iterrows():
        icea = table.loc[problem, "ICEA"]
        t = statistics.welch_t(row["mean"], row["sd"], 30, icea["mean"], icea["sd"], 30)
        if abs(t - row["t"]) <= 0.001:
            agreeing.add((problem, algorithm))
    assert agreeing == {key for key in others.index if key[0] < "f8"} - INCONSISTENT
    assert len(agreeing) == 25


def test_holm_by_hand():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.9, 0.6]).tolist() == [1, 1]


samples = st.lists(st.sampled_from([-1, 0, 0.5, 2, np.inf]), min_size=1, max_size=8)


@given(samples, samples)
def test_the_effect_size_counts_pairs(a, b):
    by_pairs = np.mean([(x < y) + (x == y) / 2 for x, y in product(a, b)])
    assert statistics.chance_of_better(np.array(a), np.array(b)) == pytest.approx(by_pairs)


def test_rank_sums_are_exact_corrected_and_signed():
    middle = [11, 12, 13, 14, 15]
    results = invented(
        {"p": {"A": middle, "B": [21, 22, 23, 24, 25], "C": [1, 2, 3, 4, 5], "D": middle}}
    )
    tests = statistics.rank_sum_tests(results)
    assert tests["p"].tolist() == pytest.approx([2 / 252, 2 / 252, 1])  # 252 ways to pick 5 of 10
    assert tests["p_holm"].tolist() == pytest.approx([6 / 252, 6 / 252, 1])
    assert tests["effect"].tolist() == [1, 0, 0.5]
    assert tests["outcome"].tolist() == ["wins", "loses", "undecided"]


@given(samples, samples)
def test_p_with_ties_agrees_with_counting_every_split(a, b):
    ranks = rankdata(a + b)
    sums, seen = np.array(list(map(sum, combinations(ranks, len(a))))), sum(ranks[: len(a)])
    expected = min(1, 2 * (sums <= seen).mean(), 2 * (sums >= seen).mean())
    assert statistics.rank_sum_p(np.array(a), np.array(b)) == pytest.approx(expected)


def test_three_tied_runs_against_three_cannot_win():
    (test,) = statistics.rank_sum_tests(invented({"p": {"A": [1] * 3, "B": [None] * 3}})).iloc
    assert (test["p"], test["outcome"]) == (pytest.approx(0.1), "undecided")


def test_the_critical_difference_of_demsars_example():
    assert statistics.critical_difference(4, 14) == pytest.approx(1.25, abs=5e-3)
    assert statistics.undecided_spans([1, 1.5, 2.2, 2.4, 4], 1) == [(0, 1), (1, 3)]


def test_rounding_noise_at_the_optimum_decides_nothing():
    results = invented({"p": {"A": [1e-15] * 9, "B": [1e-12] * 9}}, optimum=0.0)
    assert statistics.rank_sum_tests(results)["p"].tolist() == [1]
    assert statistics.mean_ranks(results, ["p"])[0]["mean_rank"].tolist() == [1.5, 1.5]


def test_infeasible_runs_rank_last_and_stay_out_of_means():
    results = invented({"p": {"A": [1, 3, None, None, None], "B": [7, 8, 9, 10, 11]}})
    a = statistics.summary(results).iloc[0]
    assert (a["runs"], a["feasible"], a["mean"], a["median"]) == (5, 2, 2, np.inf)
    ranks, _ = statistics.mean_ranks(results, ["p"])
    assert ranks["algorithm"].tolist() == ["B", "A"]
    assert ranks["mean_run_rank"].tolist() == pytest.approx([1.4, 1.6])


def test_friedman_by_hand():
    results = invented({name: {"A": [1], "B": [2], "C": [3]} for name in "pqrs"})
    ranks, p = statistics.mean_ranks(results, list("pqrs"))
    assert ranks["mean_rank"].tolist() == [1, 2, 3]
    assert p == pytest.approx(np.exp(-8 / 2))  # χ² = 8, with 2 degrees of freedom


def test_effort_counts_the_runs_that_never_arrive():
    runs = [invented_run(best, at=at) for best, at in [(1, 100), (1, 300), (5, 10)]]
    effort = statistics.effort(runs, target=1)
    assert (effort["reached"], effort["median_evals"]) == (2, 300)
    assert effort["expected_evals"] == (100 + 300 + 1000) / 2
    assert effort["expected_seconds"] == pytest.approx((0.1 + 0.3 + 1) / 2)
    assert statistics.effort(runs, target=0)["expected_evals"] == np.inf


def test_scores_by_hand():
    # The budgets run from 10 × 2 to 1000, so half of them lie above √20000 = 141.4.
    results = invented({"p": {"A": [1.0]}}, optimum=0.0, hits=[1] * 5 + [141] * 6)
    assert results.table.loc[0, "final"] == 11 / 51
    assert results.table.loc[0, "area"] == pytest.approx((5 + 6 / 2) / 51)


def reproduction(order):
    """Results in which the algorithms come in `order` by every measure."""
    noise = np.linspace(-1e-3, 1e-3, 10)

    def cell(algorithms, best):
        return {name: best + (0.02 + noise) * (1 + order.index(name)) for name in algorithms}

    values = {name: cell(paper.BENCHMARKS.algorithms, 1) for name in paper.BENCHMARKS.problems}
    values["car_door"] = cell(paper.CAR_DOOR.algorithms, -0.7)
    return invented(values, at={name: 10 + 10 * place for place, name in enumerate(order)})


@pytest.mark.parametrize(("step", "verdict"), [(1, "holds"), (-1, "does not hold")])
def test_each_verdict_follows_the_data(step, verdict):
    order = ["ICEA", "MCEA", "OCEA", "SEA2", "SEA1", "BEA"][::step]
    assert verdicts(reproduction(order))["verdict"].tolist() == [verdict] * 10


def test_the_papers_own_table_2_supports_its_claims():
    spread = np.tile([-1, 1], 15) * np.sqrt(29 / 30)  # mean 0 and SD 1
    values = {}
    for (problem, algorithm), row in paper.published().iterrows():
        values.setdefault(problem, {})[algorithm] = row["mean"] + row["sd"] * spread
    table = verdicts(invented(values))
    # Its t-values on f8 and f9 do not follow from Table 2, and the true ones are smaller.
    assert table["verdict"][:4].tolist() == ["holds", "holds", "does not hold", "holds"]
    assert "on 7 of 9" in table["evidence"][3]
    assert set(table["verdict"][4:]) == {"not tested"}
