"""The fit and its ANOVA, against statsmodels and published numbers."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from pymoo_oa import analyze_experiment, orthogonal_array
from pymoo_oa.designs.planning.order import run_sheet
from pymoo_oa.designs.planning.surfaces import SurfacePlan
from tests.designs.test_experiment import FULL, RATES


def factorial(*levels):
    return pd.DataFrame(product(*map(range, levels)), columns=list("abcd")[: len(levels)])


def oracle(trials, y, terms, numbers=()):
    def coded(term):
        if term.endswith("^2"):
            return f"I({term[:-2]} ** 2)"
        return ":".join(name if name in numbers else f"C({name}, Sum)" for name in term.split(":"))

    model = ols(f"y ~ {' + '.join(['1', *map(coded, terms)])}", trials.assign(y=y)).fit()
    return model, [coded(term) for term in terms]


def check_table(result, trials, y, numbers=()):
    """The ANOVA, R² and the residuals are those of statsmodels for the same terms."""
    model, rows = oracle(trials, y, result.anova.index.drop("Residual"), numbers)
    expected = anova_lm(model, typ=3).loc[[*rows, "Residual"]]
    np.testing.assert_allclose(result.anova, expected, 1e-7, 1e-9)
    assert result.r_squared == pytest.approx(model.rsquared)
    np.testing.assert_allclose(result.residuals["residual"], model.resid, atol=1e-9)
    return model


def check_against_statsmodels(trials, y, **options):
    result = analyze_experiment(trials, y, **options)
    model = check_table(result, trials, y)
    blocks = [name for name in trials if name not in result.names]
    everywhere = pd.DataFrame(product(*(sorted(set(trials[x])) for x in trials)), columns=[*trials])
    for name in result.names:
        means = model.predict(everywhere).groupby(everywhere[name]).mean()
        assert result.main_effects.loc[name, "effect"] == pytest.approx(
            means.iloc[-1] - means.iloc[0]
        )
    for goal in "max", "min":
        best = result.best(goal, confidence=0.9)
        reduced = oracle(trials, y, best.terms + blocks)[0]
        chosen = everywhere[(everywhere[result.names] == best.setting).all(axis=1)]
        assert best.predicted == pytest.approx(reduced.predict(chosen).mean())
        if not (blocks or best.free):
            assert best.predicted == pytest.approx(reduced.predict(everywhere).agg(goal))
            error = reduced.get_prediction(chosen).se_mean[0] * np.sqrt(model.scale / reduced.scale)
            assert best.interval == pytest.approx(
                stats.t.interval(0.9, model.df_resid, best.predicted, error)
            )
    return result


@settings(max_examples=6)
@given(st.lists(st.integers(2, 4), min_size=2, max_size=3), st.integers(1, 3), st.integers(0, 999))
def test_unbalanced_and_mixed_level_tables_agree_with_statsmodels(levels, order, seed):
    rng, cells = np.random.default_rng(seed), factorial(*levels)
    trials = pd.concat([cells, cells.sample(9, replace=True, random_state=seed)], ignore_index=True)
    y = trials["a"] * trials["b"] + rng.normal(size=len(trials))
    assert check_against_statsmodels(trials, y, order=order).left_out == []


@pytest.mark.parametrize("seed", range(4))
def test_blocks_and_lost_runs_agree_with_statsmodels(seed):
    rng = np.random.default_rng(seed)
    trials = factorial(2, *rng.integers(2, 4, 3)).rename(columns={"d": "Block"})
    y = 3 * trials["a"] * trials["b"] + 5 * trials["Block"] + rng.normal(size=len(trials))
    y[rng.integers(len(y))] = np.nan
    result = check_against_statsmodels(trials, y, order=2)
    assert list(result.anova.index) == ["a", "b", "c", "Block", "a:b", "a:c", "b:c", "Residual"]
    assert list(result.best().setting) == result.names == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("kind", "n_factors", "n_blocks"),
    [
        *(("central-composite", 2, 1), ("central-composite", 3, 2), ("face-centred", 3, 1)),
        *(("box-behnken", 3, 1), ("box-behnken", 4, 3)),
    ],
)
def test_a_quadratic_model_with_a_lost_run_agrees_with_statsmodels(kind, n_factors, n_blocks):
    rng, names = np.random.default_rng(n_factors), list("abcd")[:n_factors]
    plan = SurfacePlan(kind, dict.fromkeys(names, (-1, 1)), n_blocks)
    centres = pd.DataFrame(0, range(3), names)
    coded = run_sheet(plan.settings, plan.blocks, centres, 1, n_blocks, 0).drop(columns="run")
    coded = coded.astype(float).drop(index=rng.integers(len(coded)))
    y = coded["a"] * (1 + coded["b"] - coded["a"]) + rng.normal(0, 0.2, len(coded))
    result = analyze_experiment(coded.assign(a=150 + 25 * coded["a"]), y)
    assert len(result.anova) == n_factors * (n_factors + 3) // 2 + (n_blocks > 1) + 1
    model = check_table(result, coded, y, names)
    assert result.coefficients.loc["a^2"].tolist() == pytest.approx(
        [model.params["I(a ** 2)"], model.bse["I(a ** 2)"]]
    )
    cells = ols("y ~ C(cell)", coded.assign(y=y, cell=coded.groupby([*coded]).ngroup())).fit()
    expected = anova_lm(model, cells).loc[1, ["ss_diff", "df_diff", "F", "Pr(>F)"]]
    np.testing.assert_allclose(result.lack_of_fit.loc["Lack of fit"], expected)


def test_an_empty_cell_costs_only_its_own_interaction():
    trials = factorial(3, 2, 2).query("a + b > 0")
    y = np.random.default_rng(0).normal(size=len(trials))
    assert check_against_statsmodels(trials, y).left_out == ["a:b"]


def test_the_anova_of_the_filtration_experiment():
    anova = analyze_experiment(FULL, RATES).anova
    assert list(anova.columns) == ["sum_sq", "df", "F", "p"]
    assert " ".join(anova.index) == "A B C D A:B A:C A:D B:C B:D C:D Residual"
    assert anova.loc["Residual", ["sum_sq", "df"]].tolist() == pytest.approx([127.8125, 5])
    assert anova.loc["A", "F"] == pytest.approx(73.18, abs=0.005)


def test_with_no_residual_lenths_method_judges_the_effects():
    result = analyze_experiment(FULL, RATES, order=4)
    pseudo_error = 1.5 * 1.75  # the median of the ten effects below 2.5 × 1.5 × 2.625
    assert result.main_effects["error"].tolist() == pytest.approx([pseudo_error] * 4)
    assert result.anova.loc["C", "p"] == pytest.approx(2 * stats.t.sf(9.875 / pseudo_error, 15 / 3))
    assert list(result.anova.query("p < 0.05").index) == ["A", "C", "D", "A:C", "A:D"]
    assert result.anova.attrs["method"] == "Lenth" and "Lenth" in str(result)


def test_a_lost_run_gives_no_false_interaction():
    array = np.tile(factorial(2, 2, 2), (2, 1))[1:]
    result = analyze_experiment(array, array @ [10, 20, 100])
    assert result.main_effects["effect"].tolist() == [10, 20, 100]
    assert result.interactions["effect"].tolist() == [0, 0, 0]


@pytest.mark.parametrize(("array", "n_pairs"), [((2, 7), 21), (("L12",), 55), (("L18",), 28)])
def test_a_full_array_gives_its_main_effects_and_lists_the_rest(array, n_pairs):
    array = orthogonal_array(*array)
    y = np.random.default_rng(0).normal(size=len(array))
    result = analyze_experiment(array, y)
    plain = [y[column == column.max()].mean() - y[column == 0].mean() for column in array.T]
    assert result.main_effects["effect"].tolist() == pytest.approx(plain)
    assert len(result.left_out) == n_pairs and not result.anova.index.str.contains(":").any()
    assert "A:B" in str(result)  # as an alias, or as left out


def test_a_planned_interaction_is_fitted_and_its_alias_is_named():
    trials = factorial(2, 2, 2, 2).query("(a + b + c + d) % 2 == 0")
    trials = pd.concat([trials] * 2, ignore_index=True)
    y = 9 * (trials["c"] + trials["d"]) + np.random.default_rng(0).normal(size=16)
    assert "c:d" in analyze_experiment(trials, y).anova.index  # as its factors are the strong ones
    result = check_against_statsmodels(trials, y, interactions=["b*a"])
    assert result.aliases["a:b"] == ["c:d"] and len(result.left_out) == 3
    assert result.interactions.loc[("a", "b"), "aliased_with"] == "c × d"


def test_centre_points_test_curvature():
    corners = 2 * factorial(2, 2) - 1
    trials = pd.concat([corners, pd.DataFrame(0, range(5), ["a", "b"])], ignore_index=True)
    y = np.array([39.3, 40.0, 40.9, 41.5, 40.3, 40.5, 40.7, 40.2, 41.6])
    result = analyze_experiment(5 * trials + [35, 155], y)
    expected = anova_lm(ols("y ~ a * b + I(a * a)", trials.assign(y=y)).fit(), typ=3)
    assert " ".join(result.anova.index) == "a b a:b curvature Residual"
    np.testing.assert_allclose(result.anova, expected.drop("Intercept"))
    assert result.main_effects.loc["a", ["effect", "low", "middle", "high"]].tolist() == (
        pytest.approx([1.55, 39.65, 40.66, 41.2])
    )


@pytest.mark.parametrize(("factor", "shift"), [(1e-200, 0), (1e140, 0), (1, 1e9)])
def test_the_responses_unit_changes_no_test(factor, shift):
    expected = analyze_experiment(FULL, RATES).anova["p"]
    found = analyze_experiment(FULL, RATES * factor + shift).anova["p"]
    np.testing.assert_allclose(found, expected, 1e-6)


def test_signal_to_noise_ratios_by_hand():
    ratios = analyze_experiment([[0], [1], [0], [1]], [1, 10, 3, 10]).signal_to_noise()
    by_hand = [[1 / ((1 + 1 / 9) / 2), 1 / 5, 2**2 / 2], [100, 1 / 100, np.nan]]
    np.testing.assert_allclose(ratios[["larger", "smaller", "nominal"]], 10 * np.log10(by_hand))
