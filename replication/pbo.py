"""Compares studies/pbo_reference.toml with the published runs, and writes docs/pbo_reference.md.

python replication/pbo.py [RESULTS_FOLDER]
"""

import math
import sys
from pathlib import Path

import attrs
import numpy as np
import tomli
from replicate import ROOT, fill

import evoctl
from evoctl.components import LogNormal

PUBLISHED = tomli.loads(Path(__file__).with_name("pbo_published.toml").read_text("utf-8"))
THEIR_RUNS, LEVEL = 11, 0.01
QUICK_RUNS, SLOW_RUNS = 400, 33  # where all their runs were solved early, and elsewhere
DOUBLED = ("F19", "F20", "F21")


@attrs.frozen
class AsCoded(LogNormal):
    """It mutates at p′ + 1/n, and keeps p unless the best offspring is accepted."""

    def propose(self, state, generation, rng):
        odds = (1 - state.rate) / state.rate
        for _ in range(generation.lam):
            rate = 1 / (1 + odds * math.exp(self.tau * rng.standard_normal()))
            generation.add(min(rate + 1 / generation.n, 1.0), 1)

    def update(self, state, generation, rng):
        if generation.best >= generation.parent:
            state.rate = max(generation.rates[generation.winner] - 1 / generation.n, 1e-12)


def chance(theirs: float, ours: np.ndarray) -> float:
    """How often 11 of our runs have a mean as far out. Resampling twice allows for our noise."""
    rng, draws = np.random.default_rng(0), 20_000
    worlds = rng.choice(ours, (draws, len(ours)))
    means = np.take_along_axis(worlds, rng.integers(len(ours), size=(draws, THEIR_RUNS)), 1).mean(1)
    slack = 1e-3  # their means are rounded
    return min(2 * min(np.mean(means >= theirs - slack), np.mean(means <= theirs + slack)), 1)


def entry(study: dict, problem: str, algorithm: str, out: Path) -> tuple[str, bool]:
    theirs = PUBLISHED[problem][algorithm.removesuffix(", as coded")]
    is_timed = theirs["solved"] == THEIR_RUNS
    one = study | {
        "problems": {problem: study["problems"][problem]},
        "algorithms": {algorithm: study["algorithms"][algorithm]},
        "reference": algorithm,
        "runs": QUICK_RUNS if is_timed and theirs["evaluations"] < 30_000 else SLOW_RUNS,
    }
    runs = evoctl.run_study(evoctl.Study(**one), out, jobs=1, report=False, quiet=True).select()
    published = theirs["evaluations" if is_timed else "fitness"]
    published /= 2 if problem in DOUBLED and not is_timed else 1
    ours = runs["evaluations" if is_timed else "best_fitness"]
    differs = chance(published, ours) < LEVEL
    digits = 0 if is_timed else 2 if published < 10 else 1
    text = "f " * (not is_timed) + f"{ours.mean():,.{digits}f} / {published:,.{digits}f}"
    return f"**{text}**" if differs else text, differs


def main() -> None:
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/pbo_reference")
    study = tomli.loads((ROOT / "studies" / "pbo_reference.toml").read_text("utf-8"))
    coded = {"controller": AsCoded(p_init=0.2), "mutation": "resampling", "lambda": 10}
    study["algorithms"]["log-normal, as coded"] = coded
    table, differing = [["", *study["algorithms"]]], 0
    for problem in PUBLISHED:
        entries = [entry(study, problem, algorithm, out) for algorithm in study["algorithms"]]
        table.append([problem, *(text for text, _ in entries)])
        differing += sum(differs for _, differs in entries)
        print(*table[-1], sep=" | ", file=sys.stderr)
    fill("pbo_reference.md", "cells", table)
    print(f"Wrote docs/pbo_reference.md. {differing} cells differ.")


if __name__ == "__main__":
    main()
