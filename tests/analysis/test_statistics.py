import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import SMALL_STUDY, read_csv, study_command, write

from evoctl.analysis.curves import Curves
from evoctl.analysis.statistics import (
    expected_running_time,
    holm,
    places_of,
    rank_sum_tests,
    time_of_solved,
)
from evoctl.store.database import RUN


def runs_of(times, fitness=None):
    """Solved, unless a fitness is given."""
    fitness = fitness or [None] * len(times)
    return np.array(
        [(0, time, time + 1, f or 9, f is None) for time, f in zip(times, fitness, strict=True)],
        RUN,
    )


def rank_sum_test(*arguments):
    return next(rank_sum_tests([places_of(*arguments)]))


def test_tests_made_together_are_as_those_made_alone():
    rng = np.random.default_rng(0)
    shapes = [(6, 6, 4)] * 5 + [(6, 6, 1), (6, 3, 99), (6, 6, 99)]
    samples = [(rng.integers(0, top, a), rng.integers(0, top, b)) for a, b, top in shapes]
    alone = [next(rank_sum_tests([pair])) for pair in samples]
    assert [*rank_sum_tests(samples)] == alone and alone[5] == (1, 0.5)


def test_without_ties_it_is_scipys_rank_sum_test():
    times = np.random.default_rng(0).permutation(60).tolist()
    p_value, _ = rank_sum_test(runs_of(times[:25]), runs_of(times[25:]), "generations", 1)
    assert p_value == pytest.approx(stats.ranksums(times[:25], times[25:]).pvalue)


@given(*[st.lists(st.integers(0, 5), min_size=1, max_size=9)] * 2)
def test_a12_counts_pairs(ours, theirs):
    wins = [(a < b) + (a == b) / 2 for a, b in itertools.product(ours, theirs)]
    p_value, a12 = rank_sum_test(runs_of(ours), runs_of(theirs), "generations", 1)
    assert a12 == pytest.approx(np.mean(wins)) and 0 < p_value <= 1


def test_unsolved_runs_rank_last_by_fitness_and_are_not_averaged_in():
    mixed = runs_of([10, 30, 5, 5], [None, None, 3, 7])
    assert time_of_solved(mixed, "generations").mean == 20
    assert expected_running_time(mixed, "generations") == 25
    assert rank_sum_test(mixed, runs_of([1], [5]), "generations", 1)[1] == 0.75
    assert rank_sum_test(mixed[2:3], runs_of([1], [5]), "generations", -1)[1] == 1


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.005, 0.9])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.025, 0.9]
    )


def test_the_summary_follows_from_the_runs(folder):
    study_command(write("s.toml", SMALL_STUDY), "--runs", 40)
    runs, summary = read_csv("results/s/runs.csv"), read_csv("results/s/summary.csv")
    assert (
        ",".join(runs[0])
        == "problem,n,algorithm,lambda,p_min,run,generations,evaluations,best_fitness,solved"
    )
    assert ",".join(summary[0]).startswith(
        "problem,n,algorithm,lambda,p_min,runs,solved,mean,sd,median,q1,q3,p_value,p_holm,a12,"
    )
    assert [(row["algorithm"], row["lambda"], row["p_min"]) for row in summary] == list(
        itertools.product(["static", "HQEA"], ["1", "8"], ["1/n", "1/n^2"])
    )

    def sample(algorithm, row):
        return [
            int(run["generations"])
            for run in runs
            if (run["algorithm"], run["lambda"]) == (algorithm, row["lambda"])
            and run["p_min"] in ("", row["p_min"])
        ]

    for row in summary:
        ours = sample(row["algorithm"], row)
        expected = [
            len(ours),
            np.mean(ours),
            np.std(ours, ddof=1),
            *np.percentile(ours, [50, 25, 75]),
        ]
        assert [
            float(row[key]) for key in ("solved", "mean", "sd", "median", "q1", "q3")
        ] == pytest.approx(expected)
        if row["algorithm"] == "static":
            assert float(row["p_value"]) == pytest.approx(
                stats.ranksums(ours, sample("HQEA", row)).pvalue,
                rel=0.1,  # ranksums ignores ties
            )
        else:
            assert row["p_value"] == ""


def test_anytime_curves():
    array = np.array
    curves = Curves(
        [array([1.0, 4, 10]), array([1.0, 6])],
        [array([0.0, 2, 5]), array([1.0, 3])],
        [array([np.nan, 0.1, 0.2]), array([np.nan, 0.3])],
        array([10.0, 20]),
    )
    np.testing.assert_equal(curves.fixed_target(array([1, 3, 5, 6])), [2.5, 8, 30, np.nan])
    assert curves.fixed_budget(array([1, 5, 6, 99])).tolist() == [[0, 2, 2, 5], [1, 1, 3, 3]]
    assert curves.ecdf(array([2, 5]), array([3, 6, 99])).tolist() == [0, 0.5, 0.75]
    ((values, quartiles),) = curves.rate_quartiles(array([1.5]))
    assert (values.tolist(), quartiles[:, 1].tolist()) == ([0.5, 2], [0.2, 0.2])


def test_rates_are_not_joined_across_fitness_that_no_run_had():
    values = np.array([*range(-9, 0), *range(500, 520)], float)
    curves = Curves([np.arange(29.0)], [values], [np.full(29, 0.1)], np.array([29.0]))
    (below, _), (above, _) = curves.rate_quartiles(np.linspace(-9, 519, 41))
    assert below.max() < 0 and above.min() >= 500
    steady = Curves([np.arange(5.0)], [np.arange(5.0)], [np.full(5, 0.1)], np.array([5.0]))
    assert len(steady.rate_quartiles(np.linspace(0, 4, 41))) == 1  # though most bins are empty
