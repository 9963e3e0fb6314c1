"""Small experiments on why some claims do not hold."""

from pathlib import Path

from evidence import AB, EA, HQEA, LOW, QEA, RATE, Comparisons, Evidence

import evoctl
from evoctl.components import LeadingOnes, Neutrality, OneMax, TwoRate


def against_resampling(e: Evidence, out: Path) -> list[list[str]]:
    lams = e.lams("neutrality")
    problem = OneMax(n=1000, transformations=[Neutrality()])
    study = evoctl.Study(
        {"neutrality": problem}, {EA: {"mutation": "resampling"}}, sweep={"lambda": lams}, seed=2020
    )
    static = evoctl.run_study(study, out / "neutrality_resampling", report=False)
    table = [["Neutrality, 1/n²", "Against the static EA with shift", "With resampling"]]
    for name in (RATE, AB, QEA, HQEA):
        pairs = [
            (e.runs("neutrality", name, lam, LOW), static.select(lam=lam)["generations"])
            for lam in lams
        ]
        table.append(
            [name, str(e.compare("neutrality", [name], [EA], [LOW])), str(Comparisons.of(pairs))]
        )
    return table


def odd_offspring(e: Evidence, out: Path) -> list[list[str]]:
    problems = {"onemax": OneMax(n=10_000), "leading_ones": LeadingOnes(n=1000)}
    study = evoctl.Study(problems, {RATE: TwoRate(p_min=LOW, ties="low")}, seed=2020)
    fair = evoctl.run_study(study, out / "odd_offspring", report=False)
    table = [["2-rate over HQEA, λ = 1, 1/n²", "By a fair coin", "Always at the lower rate"]]
    for name in problems:
        always, base = e.means(name, 1, LOW, [RATE, HQEA])
        coin = fair.select(problem=name)["generations"].mean()
        table.append([name, f"{coin / base:.2f}", f"{always / base:.2f}"])
    return table
