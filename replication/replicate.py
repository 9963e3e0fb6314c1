"""Runs the paper's studies, and writes what they show into docs/replication.md and docs/theory.md.

    python replication/replicate.py [RESULTS_FOLDER]

Stored runs are reused, so a second time only the tables are made.
"""

import re
import shutil
import sys
from pathlib import Path

import tomli
from claims import claims, findings
from evidence import HQEA, LOW, Evidence
from probes import against_resampling, odd_offspring

import evoctl
from evoctl.cli.shipped import PAPER

ROOT = Path(__file__).resolve().parent.parent


def run_studies(out: Path) -> Evidence:
    results = {}
    for name in (*PAPER, "static_mutations", "two_rate_ties"):
        print(name, file=sys.stderr)
        results[name] = evoctl.run_study(ROOT / "studies" / f"{name}.toml", out / name)
    smaller = tomli.loads((ROOT / "studies" / "onemax.toml").read_text("utf-8")) | {"bound": False}
    smaller["problems"]["onemax"]["n"], smaller["sweep"]["strict"] = 1000, True
    results["onemax_1000"] = evoctl.run_study(
        evoctl.Study(**smaller), out / "onemax_1000", report=False
    )
    return Evidence(results)


def distances(evidence: Evidence) -> list[list[str]]:
    rows = [
        row
        for row in evidence.results["onemax"].summary()
        if (row["p_min"], row["strict"]) == (LOW, "true")
    ]
    table = [["λ", "Optimal", *dict.fromkeys(row["algorithm"] for row in rows)]]
    for ours in (row for row in rows if row["algorithm"] == HQEA):
        above = [
            f"{row['percent_above_bound']:+.0f}%" for row in rows if row["lambda"] == ours["lambda"]
        ]
        table.append([str(ours["lambda"]), f"{ours['bound']:,.0f}", *above])
    return table


def fill(page: str, name: str, table: list[list[str]]) -> None:
    """Replace the table under the marker `<!-- name -->`."""
    lines = [f"| {' | '.join(row)} |\n" for row in table]
    lines.insert(1, "|---" * len(table[0]) + "|\n")
    path, marker = ROOT / "docs" / page, f"<!-- {name} -->\n"
    text, count = re.subn(
        marker + r"(\|.*\n)*", lambda _: marker + "".join(lines), path.read_text("utf-8")
    )
    assert count == 1, f"{page} has no marker {marker}"
    path.write_text(text, encoding="utf-8")


def main() -> None:
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
    evidence = run_studies(out)
    for section, rows in claims(evidence).items():
        fill(
            "replication.md",
            section,
            [["The paper's claim", "Our figure", "Holds"], *map(list, rows)],
        )
    for name, table in findings(evidence).items():
        fill("replication.md", name, table)
    for probe in (against_resampling, odd_offspring):
        fill("replication.md", probe.__name__, probe(evidence, out))
    fill("theory.md", "distances", distances(evidence))
    for name in PAPER:
        shutil.copy(
            evidence.results[name].folder / "figures" / "runtime.png",
            ROOT / "docs" / "figures" / f"{name}.png",
        )
    shutil.copy(
        evidence.results["onemax"].folder / "figures" / "relative.png",
        ROOT / "docs" / "figures" / "onemax_relative.png",
    )
    print("Wrote docs/replication.md and docs/theory.md")


if __name__ == "__main__":
    main()
