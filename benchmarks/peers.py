"""Times evoctl beside the C baseline, DEAP, and NumPy with ioh. Needs cc and the extra `peers`.

python benchmarks/peers.py              single cells, in about five minutes
python benchmarks/peers.py --paper DIR  the paper's six studies, into the new folder DIR
"""

import argparse
import itertools
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import tomli

import evoctl
from evoctl.cli.shipped import PAPER

HERE = Path(__file__).resolve().parent
STUDIES = HERE.parent / "studies"
CONTROLLERS = {
    "(1+λ) EA": "static",
    "2-rate": "two_rate",
    "(A,b)": "ab",
    "QEA": "qea",
    "HQEA": "hqea",
}
ROUNDS = 3


class Cell(NamedTuple):
    problem: str
    controller: str
    lam: int
    p_min: str | None = None
    strict: bool = True

    def __str__(self) -> str:
        return (
            f"{self.problem}, {self.controller}, λ = {self.lam}"
            + f", p_min = {self.p_min}" * bool(self.p_min)
        )

    @property
    def table(self) -> dict[str, Any]:
        return tomli.loads((STUDIES / f"{self.problem}.toml").read_text("utf-8"))["problems"][
            self.problem
        ]


AGAINST_C = {  # with the baseline's number of runs
    Cell("onemax", "hqea", 4096, "1/n^2"): 1,
    Cell("onemax", "static", 256): 20,
    Cell("onemax", "hqea", 1, "1/n^2"): 100,
    Cell("ruggedness", "ab", 1, "1/n^2"): 1,
    Cell("ruggedness", "hqea", 1, "1/n^2"): 1,
    Cell("ruggedness", "qea", 64, "1/n^2"): 1,
    Cell("leading_ones", "hqea", 512, "1/n^2"): 30,
    Cell("leading_ones", "hqea", 1, "1/n^2"): 20,
    Cell("neutrality", "hqea", 64, "1/n"): 100,
}
AGAINST_PYTHON = {
    Cell("onemax", "static", 256): 1,
    Cell("onemax", "static", 1): 1,
    Cell("neutrality", "static", 64): 6,
}


class Bench:
    """Every method gives CPU seconds a generation."""

    def __init__(self, scratch: Path) -> None:
        self.program = scratch / "baseline"
        self.folders = (scratch / str(i) for i in itertools.count())
        subprocess.run(
            ["cc", "-O3", "-march=native", "-o", self.program, HERE / "baseline.c", "-lm"],
            check=True,
        )

    def c(self, cell: Cell, runs: int) -> float:
        exponent = 2 if cell.p_min == "1/n^2" else 1
        arguments = (
            cell.problem,
            cell.table["n"],
            cell.controller,
            cell.lam,
            exponent,
            int(cell.strict),
            runs,
            1,
        )
        seconds, *generations = subprocess.check_output(
            [self.program, *map(str, arguments)]
        ).split()
        return float(seconds) / sum(map(int, generations))

    def evoctl(self, cell: Cell, runs: int) -> float:
        """All of a study but the report: from checking it to writing the CSV files."""
        controller = {"type": cell.controller} | ({"p_min": cell.p_min} if cell.p_min else {})
        started = time.process_time()
        study = evoctl.Study(
            {"p": cell.table}, {"a": {"controller": controller}}, lam=cell.lam, runs=runs
        )
        results = evoctl.run_study(study, next(self.folders), jobs=1, report=False, quiet=True)
        return (time.process_time() - started) / results.select()["generations"].sum()

    def python(self, generations: Iterator[float]) -> float:
        started, count = time.process_time(), 0
        while (spent := time.process_time() - started) < 1:
            next(generations)
            count += 1
        return spent / count


def best_of(measures: list[Any]) -> list[float]:
    """Taking turns, so that all see the same machine. The first round warms evoctl up."""
    return [
        min(times)
        for times in zip(*([measure() for measure in measures] for _ in range(ROUNDS)), strict=True)
    ]


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,.10g}×"


def single_cells(bench: Bench) -> None:
    from python_eas import with_deap, with_numpy_and_ioh

    print("| Cell | C, ns | evoctl, ns | 1,000 runs | 100 runs |\n|---|--:|--:|--:|--:|")
    for cell, runs in AGAINST_C.items():
        c, many, few = best_of(
            [
                partial(bench.c, cell, runs),
                partial(bench.evoctl, cell, 1000),
                partial(bench.evoctl, cell, 100),
            ]
        )
        print(
            f"| {cell} | {c * 1e9:,.0f} | {float(f'{many * 1e9:.3g}'):,g} | {times(c / many)} | "
            f"{times(c / few)} |",
            flush=True,
        )
    print(
        "\n| Cell | evoctl, ns | Against C | Against DEAP | Against NumPy and ioh |\n"
        "|---|--:|--:|--:|--:|"
    )
    for cell, function in AGAINST_PYTHON.items():
        peers = [
            partial(bench.python, ea(function, cell.table["n"], cell.lam))
            for ea in (with_deap, with_numpy_and_ioh)
        ]
        ours, *others = best_of(
            [partial(bench.evoctl, cell, 1000), partial(bench.c, cell, 30), *peers]
        )
        print(
            f"| {cell} | {float(f'{ours * 1e9:.3g}'):,g} | "
            f"{' | '.join(times(other / ours) for other in others)} |",
            flush=True,
        )


def paper(bench: Bench, out: Path) -> None:
    """The baseline would take half a day, so one run a cell is scaled to our generations."""
    out.mkdir(parents=True)
    print("| Study | C, CPU s | evoctl, CPU s | Ratio |\n|---|--:|--:|--:|")
    totals = [0.0, 0.0]
    for name in PAPER:
        table = tomli.loads((STUDIES / f"{name}.toml").read_text("utf-8")) | {"bound": False}
        warm_up = evoctl.run_study(
            evoctl.Study(**table | {"runs": 1}),
            next(bench.folders),
            jobs=1,
            report=False,
            quiet=True,
        )
        with ThreadPoolExecutor(1) as beside:  # on a second core, under the same conditions
            costs = {
                cell_of(run): beside.submit(bench.c, cell_of(run), 1) for run in warm_up.runs()
            }
            started = time.process_time()
            results = evoctl.run_study(
                evoctl.Study(**table), out / name, jobs=1, report=False, quiet=True
            )
            ours = time.process_time() - started
        theirs = sum(costs[cell_of(run)].result() * run["generations"] for run in results.runs())
        totals = [totals[0] + theirs, totals[1] + ours]
        print(f"| {name} | {theirs:,.0f} | {ours:,.0f} | {times(theirs / ours)} |", flush=True)
    print(f"| all | {totals[0]:,.0f} | {totals[1]:,.0f} | {times(totals[0] / totals[1])} |")


def cell_of(run: dict[str, Any]) -> Cell:
    return Cell(
        run["problem"],
        CONTROLLERS[run["algorithm"]],
        run["lambda"],
        run["p_min"],
        run["strict"] != "false",
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--paper", type=Path, metavar="DIR")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch))
        if options.paper:
            paper(bench, options.paper)
        else:
            single_cells(bench)


if __name__ == "__main__":
    main()
