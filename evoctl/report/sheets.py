"""The ranking and the best parameter values, as tables of plain text."""

from collections.abc import Iterator

import attrs

from evoctl.analysis.estimates import CONFIDENCE, Contrast
from evoctl.analysis.findings import Findings
from evoctl.analysis.summary import LOSS, TIE, WIN
from evoctl.report.entries import the_test
from evoctl.report.panels import study_facts
from evoctl.report.wording import INTERVAL, amount, interval, setting_of

VERDICTS = {WIN: "better", TIE: "no significant difference", LOSS: "worse"}


@attrs.frozen
class Sheet:
    name: str
    heading: str
    caption: str
    columns: dict[str, list[str]]  # by header
    left: int = 2  # the columns of text; the others hold numbers

    @property
    def lines(self) -> list[tuple[str, ...]]:
        return [*zip(*self.columns.values(), strict=True)]


def sheets(findings: Findings, typed: bool = False) -> Iterator[Sheet]:
    if len(findings.ranking.standings) > 1:
        yield _ranking(findings, typed)
    if findings.tunings:
        yield _best_settings(findings, typed)


def _ranking(findings: Findings, typed: bool) -> Sheet:
    manifest, ranking = findings.manifest, findings.ranking
    standings, reference = ranking.standings, manifest.reference
    contrasts = [None if each.algorithm == reference else each.contrast for each in standings]
    columns = {
        "rank": [str(each.place) for each in standings],
        "algorithm": [each.algorithm for each in standings],
        **_contrast_columns(contrasts),
    }
    is_partial = any(each.is_partial for each in standings if each.algorithm != reference)
    if any(contrasts):
        kind = "ratio" if ranking.yardstick.is_ratio else "difference"
        for i, each in enumerate(standings):
            columns[kind][i] += "†" * each.is_partial
            columns[kind][i] = "ref." if each.algorithm == reference else columns[kind][i]
    if ranking.shows_mean_ranks:
        columns["mean rank"] = [f"{each.mean_rank:.2f}" for each in standings]
    for verdict, words in VERDICTS.items():
        columns[words] = [
            str(each.verdicts[verdict]) if each.verdicts else "" for each in standings
        ]
    over = "problems" if ranking.problems > 1 else "settings"
    sentences = [
        _explained(findings, contrasts),
        "† leaves out the settings without a ratio, as where either solved no run." * is_partial,
        f"The order is that of the mean rank over the {over}." * ranking.by_mean_rank,
        f"The last three columns count the settings in which it differs from {reference}, or not "
        f"({the_test(manifest)}).",
    ]
    facts = ", ".join(study_facts(findings.rows, typed))
    return Sheet(
        "ranking",
        "Ranking" + f": {facts}" * bool(facts),
        " ".join(filter(None, sentences)),
        columns,
    )


def _best_settings(findings: Findings, typed: bool) -> Sheet:
    tunings, reference = findings.tunings, findings.manifest.reference
    is_tuned = any(tuning.algorithm == reference for tuning in tunings)
    gains = [tuning.gain for tuning in tunings]
    columns = {
        "algorithm": [tuning.algorithm for tuning in tunings],
        "best setting": [setting_of(tuning.best.labels, typed) for tuning in tunings],
        "tried": [str(len(tuning.variants)) for tuning in tunings],
        "not clearly worse": [
            str(tuning.contenders) if tuning.best.contrast else "" for tuning in tunings
        ],
        **_contrast_columns(gains),
    }
    sentences = [
        f"The parameter values with the best {findings.ranking.yardstick} over all problems, n and "
        "λ, or with the best mean rank if a setting has no solved run. "
        f"Others are not clearly worse if their {INTERVAL} includes the best.",
        _explained(findings, gains),
        f"{reference} is taken at its best setting too." * (is_tuned and any(gains)),
        "The best was chosen from these same runs, so confirm it with another seed.",
    ]
    return Sheet("best-settings", "Best settings", " ".join(filter(None, sentences)), columns)


def _contrast_columns(contrasts: list[Contrast | None]) -> dict[str, list[str]]:
    first = next(filter(None, contrasts), None)
    if first is None:
        return {}
    return {
        "ratio" if first.is_ratio else "difference": [amount(c) if c else "" for c in contrasts],
        f"{CONFIDENCE:.0%} interval": [interval(c) if c else "" for c in contrasts],
    }


def _explained(findings: Findings, contrasts: list[Contrast | None]) -> str:
    if not any(contrasts):
        return ""
    mean = "geometric mean" if findings.ranking.yardstick.is_ratio else "mean"
    is_mean = any(contrast.settings > 1 for contrast in contrasts if contrast)
    return f"The {contrast_name(findings)}" + f", as a {mean} over the settings" * is_mean + "."


def contrast_name(findings: Findings) -> str:
    """What is set against the reference, and which way is better."""
    yardstick, reference = findings.ranking.yardstick, findings.manifest.reference
    signs = {-1 if yardstick.is_time else cell.sign for cell in findings.manifest.cells}
    way = "" if len(signs) > 1 else f" ({'lower' if signs == {-1} else 'higher'} is better)"
    if yardstick.is_ratio:
        return f"ratio is the {yardstick} divided by {reference}'s{way}"
    return f"difference is the {yardstick} minus {reference}'s{way}"
