"""`analyze_experiment`, against published and worked examples."""

import re

import numpy as np
import pandas as pd
import pytest

from pymoo_oa import analyze_experiment, orthogonal_array

pytestmark = pytest.mark.filterwarnings("error")

# Montgomery, Design and Analysis of Experiments, example 6.2.
FULL = np.arange(16)[:, None] >> np.arange(4) & 1
RATES = np.array([45, 71, 48, 65, 68, 60, 80, 65, 43, 100, 45, 104, 75, 86, 70, 96])


@pytest.mark.parametrize(
    "levels",
    [
        *((0, 1), (-1, 1), (1, 2), (9.5, 120), ("low", "high"), ("-", "+"), ("slow", "fast")),
        *(("L", "H"), ("80 C", "120 C"), ("-20 °C", "-5 °C"), ("900 g", "1.2 kg"), ("Off", "On")),
        *(("0,25 mm", "0,5 mm"), ("M8", "M10"), ("9", "10"), (False, True)),
    ],
)
def test_the_filtration_experiment_in_any_coding_and_order(levels):
    order = np.random.default_rng(0).permutation(16)
    result = analyze_experiment(np.array(levels)[FULL[order]], RATES[order])
    assert result.main_effects["effect"].tolist() == pytest.approx([21.625, 3.125, 9.875, 14.625])
    pairs = result.interactions
    assert pairs["effect"].tolist() == pytest.approx(
        [0.125, -18.125, 16.625, 2.375, -0.375, -1.125]
    )
    assert (pairs["aliased_with"] == "").all()
    assert result.interaction_table("A", "C").to_numpy().tolist() == [[45.25, 73.25], [85, 76.75]]


def test_l9_gives_the_papers_tables_and_a_warning():
    result = analyze_experiment(orthogonal_array(), [36, 30, 2, 3, 23, 34, 9, 7, 26])
    sums = [[68, 60, 42], [48, 60, 62], [77, 59, 34], [85, 73, 12]]
    assert 3 * result.main_effects[["low", "middle", "high"]].to_numpy() == pytest.approx(
        np.array(sums)
    )
    assert result.interactions["crossings"].tolist() == [7, 8, 6, 9, 5, 2]
    assert result.interactions.loc[("A", "B"), "aliased_with"].startswith("C, D")
    assert "6 of the 6 pairs are aliased" in str(result)


def test_the_aliases_of_a_half_fraction():
    pairs = analyze_experiment(FULL[FULL.sum(axis=1) % 2 == 0], np.arange(8)).interactions
    assert pairs["aliased_with"].tolist() == ["C × D", "B × D", "B × C", "A × D", "A × C", "A × B"]


def test_a_missing_response_does_not_leak_into_other_effects():
    responses = (FULL @ [100.0, 0, 2, 0]) + 7
    responses[3] = np.nan
    result = analyze_experiment(FULL, responses)
    assert result.main_effects["effect"].tolist() == pytest.approx([100, 0, 2, 0], abs=1e-9)
    assert "1 of the 16 responses missing" in str(result)


def test_what_the_trials_do_not_determine_is_nan():
    result = analyze_experiment([[0, 0, 0], [1, 1, 0], [0, 0, 1], [1, 1, 1]], [1, 2, 4, 5])
    assert result.main_effects["effect"].tolist() == pytest.approx([np.nan, np.nan, 3], nan_ok=True)
    assert result.interactions.loc[("A", "B"), ["effect", "strength"]].isna().all()


def test_mixed_levels_names_and_repeats():
    trials = pd.DataFrame({"tool": ["new", "old"] * 3, "°C": [20, 20, 40, 40, 60, 60]})
    result = analyze_experiment(trials, [[1, 3], [2, 4], [5, 7], [6, 8], [3, 5], [4, 6]])
    assert result.levels == {"tool": ["new", "old"], "°C": [20, 40, 60]}
    assert result.main_effects.loc["tool", ["low", "high"]].tolist() == pytest.approx([4, 5])
    assert result.main_effects.loc["°C", ["effect", "range"]].tolist() == pytest.approx([2, 4])
    assert result.main_effects.loc["tool", "error"] == pytest.approx(np.sqrt(12 / 6 * 2 / 6))
    assert result.interaction_table("°C", "tool").loc[40, "old"] == 7


def test_the_order_of_other_words_is_printed_with_the_effect():
    result = analyze_experiment({"oil": ["olive", "corn"] * 2}, [1, 4, 2, 5])
    assert re.search(r"oil +corn → olive +-3 ", str(result))


def test_pandas_objects_are_aligned_by_index():
    trials, rates = pd.DataFrame(FULL, index=range(101, 117)), pd.Series(RATES, range(101, 117))
    shuffled = rates.sample(frac=1, random_state=1)
    expected = analyze_experiment(FULL, RATES).anova
    pd.testing.assert_frame_equal(analyze_experiment(trials, shuffled).anova, expected)
    assert "1 of the 16 responses missing" in str(analyze_experiment(trials, shuffled[1:]))
    with pytest.warns(UserWarning, match="paired by position"):
        analyze_experiment(trials, pd.Series(RATES))


def test_one_factor():
    result = analyze_experiment([[0], [1]], [3, 5], names=["only"])
    assert result.main_effects.loc["only", "effect"] == pytest.approx(2)
    assert result.interactions.empty


@pytest.mark.parametrize(
    ("array", "responses", "message"),
    [
        ([0, 1], [1, 2], "array must be a table"),
        ([[0, 1], [1]], [1, 2], "array must be a table"),
        ([[0, 1], [1, 1]], [1, 2], "factor B takes 1 different"),
        ([[0], [None], [1]], [1, 2, 3], "no level in row 1"),
        (pd.DataFrame(FULL).assign(order=range(16)), RATES, "column order .* leave it out"),
        (FULL, RATES[:-1], "each of the 16 trials"),
        ([[0], [1]], ["1,5", "2"], "must be numbers"),
        ([[0], [1]], [np.nan, np.inf], "no finite value"),
    ],
)
def test_bad_input_is_named(array, responses, message):
    with pytest.raises(ValueError, match=message):
        analyze_experiment(array, responses)
