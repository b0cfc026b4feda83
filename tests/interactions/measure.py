"""The figures in docs/interactions.md: `python -m tests.interactions.measure`."""

from pymoo_oa import analyze_interactions
from pymoo_oa.problems import F1, CarDoor
from tests.interactions.functions import NOISES, additive_problem, edges, rotated_blocks


def report(title, cases, is_right):
    results = [(is_right(analysis, truth), analysis.n_eval) for analysis, truth in cases]
    right, n_eval = zip(*results, strict=True)
    print(f"{title}: {sum(right)} of {len(right)}, at most {max(n_eval):,} evaluations", flush=True)


def analyses(build, count):
    for seed in range(count):
        problem, truth = build(seed)
        yield analyze_interactions(problem, seed=seed), truth


def has_edges(analysis, truth):
    return edges(analysis) == truth and analysis.groups_decided


def has_groups(analysis, truth):
    return analysis.groups == truth and analysis.groups_decided


def main():
    report("car door", analyses(lambda _: (CarDoor(), [list(range(11))]), 100), has_groups)
    small, large = [2, 4, 6, 8, 10], [50] * 20
    report("5 blocks", analyses(lambda seed: rotated_blocks(small, seed), 20), has_groups)
    report("20 blocks", analyses(lambda seed: rotated_blocks(large, seed), 3), has_groups)
    chain = [(k, k + 1) for k in range(999)]
    report("f1, 1,000 variables", analyses(lambda _: (F1(1000), chain), 1), has_edges)
    report("additive", analyses(lambda seed: (additive_problem(seed), []), 1000), has_edges)
    for noise in NOISES:
        cases = analyses(lambda seed, noise=noise: (additive_problem(seed, noise), []), 100)
        report(f"additive, {noise} noise", cases, lambda analysis, _: not edges(analysis))


if __name__ == "__main__":
    main()
