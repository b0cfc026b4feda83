"""What the default analysis concludes, on published experiments and on simulated ones.

The published ones are from Montgomery's Design and Analysis of Experiments, unless said.
"""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from pymoo_oa import analyze_experiment, orthogonal_array
from tests.designs.simulated import fraction, outcomes
from tests.designs.test_experiment import FULL, RATES

pytestmark = pytest.mark.filterwarnings("error")

HALF = fraction(3, "ABC"), np.array([57.2, 42.9, 37.3, 62.8, 56.7, 43.1, 37.0, 63.2])
CHIPS = np.array([8.0, 9, 34, 52, 16, 22, 45, 60, 6, 10, 30, 50, 15, 21, 44, 63])  # a 2⁵⁻¹
COMPOSITE = pd.DataFrame(
    {
        "time": [80, 80, 90, 90, *[85] * 5, 92.07, 77.93, 85, 85],
        "temp": [170, 180, 170, 180, *[175] * 7, 182.07, 167.93],
        "y": [76.5, 77, 78, 79.5, 79.9, 80.3, 80, 79.7, 79.8, 78.4, 75.6, 78.5, 77],
    }
)


def significant(result):
    return set(result.anova.query("p < 0.05").index)


def test_each_alias_chain_has_a_term_and_a_point_in_the_half_normal_plot():
    result = analyze_experiment(*HALF)
    assert len(result.anova) == 7 and significant(result) == {"A", "A:B"}
    assert result.aliases["A:B"] == ["C:D"]
    assert result.interactions.loc[("A", "B"), "effect"] == pytest.approx(19.9)
    best = result.best("min")
    assert (best.setting["A"], best.setting["B"]) == (-1, 1)
    assert best.predicted == pytest.approx(37.1, abs=0.2) and "C:D" in best.caveats[0]
    lines = result.plot_half_normal().axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines if line.get_marker() == "o") == 7


def test_the_best_setting_says_what_changes_if_an_alias_is_the_real_one():
    times = [85.5, 75.1, 93.2, 145.4, 83.7, 77.6, 95, 141.8]  # of an eye's focus
    best = analyze_experiment(fraction(3, "AB", "AC", "BC", "ABC"), times).best("min")
    assert best.setting["A"] == -1
    assert "If A:B is the real one, the best setting has A = 1." in best.caveats[-1]


def test_the_best_setting_rests_on_the_terms_that_matter():
    best = analyze_experiment(FULL, RATES).best()
    assert (best.terms, best.free) == (["A", "C", "D", "A:C", "A:D"], ["B"])
    assert best.predicted == pytest.approx(100.625)
    assert "No effect" in analyze_experiment([[0], [1]] * 2, [1, 4, 3, 2]).best().caveats[0]


def test_a_half_fraction_in_which_most_terms_are_real_agrees_with_the_whole_experiment():
    best = analyze_experiment(fraction(3, "ABC"), [45, 100, 45, 65, 75, 60, 80, 96]).best()
    assert best.terms == ["A", "C", "D", "A:C", "A:D"] and best.setting["C"] == -1
    assert "Lenth" in best.caveats[0]
    evenly_spread = fraction(3, "AB", "AC", "BC", "ABC") @ np.arange(1, 8)
    assert "No effect" in analyze_experiment(fraction(3, "ABC"), evenly_spread).best().caveats[0]


def test_a_centre_point_does_not_cut_the_lines_of_an_interaction_plot():
    result = analyze_experiment(np.vstack([fraction(2), [0, 0], [0, 0]]), [1, 2, 3, 8, 3, 4])
    lines = result.plot_interaction("A", "B").axes[0].lines
    assert [line.get_ydata().tolist() for line in lines] == [[1, 2], [3, 8]]


@pytest.mark.parametrize("lost", range(0, 16, 3))
def test_a_lost_run_costs_one_term_and_never_the_real_one(lost):
    result = analyze_experiment(fraction(4, "ABCD"), np.where(np.arange(16) == lost, np.nan, CHIPS))
    assert len(result.anova) == 14 and significant(result) == {"A", "B", "C", "A:B"}


def test_a_full_screening_array_that_lost_a_run_gives_up_its_faintest_factor():
    array = orthogonal_array("L12")
    y = array[:, :3] @ [9, 6, -7] + np.random.default_rng(0).normal(0, 0.1, 12)
    result = analyze_experiment(array[1:], y[1:])
    assert result.main_effects["effect"][:3].tolist() == pytest.approx([9, 6, -7], abs=0.3)
    assert result.main_effects["effect"].isna().sum() == 1 and "the faintest" in str(result)


@pytest.mark.parametrize("array", [fraction(3), fraction(4), fraction(4, "ABC", "BCD")], ids=len)
def test_a_large_interaction_of_three_is_not_noise_unless_the_order_is_given(array):
    noise = np.random.default_rng(0).normal(0, 0.3, len(array))
    y = 4 * array[:, 0] + 5 * array[:, [0, 1, -1]].prod(axis=1) + noise
    found = significant(analyze_experiment(array, y))
    assert "A" in found and any(term.count(":") == 2 for term in found)
    assert significant(analyze_experiment(array, y, order=2)) <= {"A"}


def test_a_partly_aliased_pair_is_found():
    """The fatigue of castings, in which Hamada and Wu (1992) found F:G."""
    first = np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1])
    array = [*(np.roll(first, -k)[:7] for k in range(11)), [-1] * 7]
    lives = [6.058, 4.733, 4.625, 5.899, 7, 5.752, 5.682, 6.607, 5.818, 5.917, 5.863, 4.809]
    assert analyze_experiment(array, lives).best().terms == ["F", "G", "F:G"]


def test_a_two_way_table_without_repeats_is_tested_against_its_interaction():
    impurity = [5, 4, 6, 3, 5, 3, 1, 4, 2, 3, 1, 1, 3, 1, 2]
    anova = analyze_experiment(list(product([100, 125, 150], range(25, 50, 5))), impurity).anova
    assert anova["sum_sq"].tolist() == pytest.approx([23.33, 11.6, 2], abs=0.005)


def test_the_peak_of_a_central_composite_design():
    result = analyze_experiment(COMPOSITE[["time", "temp"]], COMPOSITE["y"])
    published = [79.94, 0.995, 0.515, 0.25, -1.376, -1.001]
    assert result.coefficients["coefficient"].tolist() == pytest.approx(published, abs=5e-4)
    best = result.best()
    assert [*best.setting.values(), best.predicted] == pytest.approx(
        [86.95, 176.53, 80.21], abs=5e-3
    )
    assert best.caveats == [] and "edge" in result.best("min").caveats[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("moved", "radius"), [({0, 2}, 2), ({0, 1, 3}, 3)], ids=["ball", "cube"])
def test_the_best_of_a_surface_is_that_of_a_fine_grid_in_the_region(moved, radius, seed):
    runs = np.array([x for x in product([-1, 0, 1], repeat=3) if np.count_nonzero(x) in moved])
    slopes, *bends = np.random.default_rng(seed).normal(size=(4, 3))

    def height(x):
        return x @ slopes + (x @ np.array(bends) * x).sum(axis=-1)

    grid = np.mgrid[-1:1:41j, -1:1:41j, -1:1:41j].reshape(3, -1).T
    best = analyze_experiment(runs, height(runs)).best()
    point = np.array([*best.setting.values()])
    assert abs(point).max() <= 1 and point @ point < radius + 1e-3
    assert best.predicted == pytest.approx(height(point), abs=1e-3)
    assert best.predicted >= height(grid[(grid**2).sum(axis=1) <= radius]).max() - 1e-9


@pytest.mark.parametrize(
    "array",
    [
        orthogonal_array("L18")[1:, 1:4] * 10,
        [(a, b) for a in range(1, 5) for b in range(1, 5) if a != b],  # incomplete blocks
        np.vstack([[[1.5, 10], [20, 2]], *[15 + 5 * fraction(2)] * 3]),  # with slips of the keys
    ],
    ids=len,
)
def test_other_designs_keep_a_mean_for_each_level(array):
    y = np.random.default_rng(0).normal(size=len(array))
    assert analyze_experiment(array, y).coefficients.empty
    assert not analyze_experiment(array, y, quadratic=True).coefficients.empty


@pytest.mark.parametrize(
    ("array", "y"),
    [
        HALF,
        (FULL, RATES),
        (np.tile(fraction(2), (2, 1)), np.array([28.0, 36, 18, 31, 25, 32, 19, 30])),
        (COMPOSITE[["time", "temp"]], COMPOSITE["y"].to_numpy()),
    ],
    ids=["saturated", "a residual", "two repeats", "quadratic"],
)
def test_any_response_that_is_ten_times_too_large_is_the_one_called_far_off(array, y):
    assert not analyze_experiment(array, y).residuals["far_off"].any()
    for is_wrong in np.eye(len(y), dtype=bool)[::2]:
        found = analyze_experiment(array, np.where(is_wrong, 10 * y, y)).residuals["far_off"]
        assert found.tolist() == is_wrong.tolist()


def test_the_default_beats_main_effects_alone_and_seldom_cries_wolf():
    means = outcomes(20, seed=0).mean(numeric_only=True)
    assert means["default"] > means["main effects"] and means["false alarms"] < 0.08
