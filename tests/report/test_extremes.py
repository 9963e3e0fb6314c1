"""Any finite fitness, and any runtime, gives true statistics and a whole report."""

import json
import math
import sys

import numpy as np
import pytest
from support import command, read_csv

import evoctl
from evoctl.analysis.statistics import Spread, places_of, rank_sum_tests
from evoctl.components import AB, Evaluations, Function, Static
from evoctl.report.figures.fitness_axis import FitnessAxis
from evoctl.store.database import RUN

MOST = sys.float_info.max

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    ("values", "mean", "sd", "median"),
    [
        ([MOST] * 3, MOST, 0, MOST),
        ([-MOST, 3, MOST], 1, MOST, 3),
        ([-MOST, MOST], 0, math.inf, 0),
        ([1e-300, 2e-300, 3e-300], 2e-300, 1e-300, 2e-300),
        ([2**62 - 3, 2**62 - 2, 2**62 - 1], 2**62, 1, 2**62),
    ],
)
def test_the_spread(values, mean, sd, median):
    spread = Spread.of(np.array(values))
    assert (spread.mean, spread.sd, spread.median) == pytest.approx((mean, sd, median), 1e-15, 0)


def test_long_times_keep_their_order():
    runs = np.array([(i, 2**62 - 20 + i, 1, 0.0, True) for i in range(20)], RUN)
    assert next(rank_sum_tests([places_of(runs[:10], runs[10:], "generations", 1.0)]))[1] == 1


@pytest.mark.parametrize(
    "values", [[-MOST, 3, 4, 9, MOST], [-MOST, 0, MOST], [1e-300, 2e-300, 4e-300], [1, 2, 1e12]]
)
def test_an_axis_keeps_different_values_apart(values):
    places = FitnessAxis.of(np.array(values, float)).places(values)
    assert np.all(np.diff(places) > np.ptp(places) / 20)


def penalised(x):
    return float(x.sum()) if x[:5].sum() == 0 else MOST


def both_signs(x):
    return MOST if x[:7].all() else float(x.sum()) if x[:3].sum() > 1 else -MOST


def huge(x):
    return MOST * (x.mean() * 2 - 1)


def tiny(x):
    return 1e-300 * x.sum()


@pytest.mark.parametrize(
    ("function", "sweep"),
    [(penalised, {}), (both_signs, {"lambda": [1, 4]}), (huge, {"lambda": [1, 4]}), (tiny, {})],
)
def test_the_report(function, sweep, tmp_path):
    problem = Function(n=20, function=function, maximize=function is not penalised)
    study = evoctl.Study(
        {"p": problem},
        {"static": Static(), "ab": AB()},
        termination=Evaluations(limit=60),
        runs=10,
        trace=True,
        sweep=sweep,
    )
    evoctl.run_study(study, tmp_path, jobs=1, quiet=True)
    best = [float(row["best_fitness"]) for row in read_csv(tmp_path / "runs.csv")]
    for row in read_csv(tmp_path / "summary.csv"):
        assert min(best) <= float(row["fitness_mean"]) <= max(best)
        assert float(row["fitness_sd"]) > 0
    assert len(list(tmp_path.glob("figures/*.png"))) == (6 if sweep else 5)
    assert "inf" not in (tmp_path / "summary.tex").read_text("utf-8")
    assert command("export", tmp_path, "--to", tmp_path / "ioh")[0] == 0
    for index in tmp_path.glob("ioh/*/*.json"):
        runs = json.loads(index.read_text("utf-8"))["scenarios"][0]["runs"]
        assert {run["best"]["y"] for run in runs} <= set(best)
