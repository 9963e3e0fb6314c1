"""Says in a few sentences who wins, by how much, how surely, and where."""

from collections.abc import Iterator

import attrs

from evoctl.analysis.estimates import Contrast
from evoctl.analysis.findings import Findings
from evoctl.analysis.ranking import Standing
from evoctl.analysis.summary import LOSS, TIE, WIN, Row
from evoctl.report.wording import INTERVAL, amount, interval, setting_of
from evoctl.terminal import counted, listed

MOST_PLACES = 3  # that are named, rather than counted


def conclusion(findings: Findings, typed: bool = False) -> list[str]:
    """Short paragraphs. `typed` keeps the sweep's values as the study has them."""
    writer = _Writer(findings, typed)
    paragraphs = [writer.failures(), writer.best_setting()]
    if any(row.verdict for row in findings.rows):
        paragraphs = [writer.winner(), writer.verdicts(), *paragraphs]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


@attrs.frozen
class _Writer:
    findings: Findings
    typed: bool

    @property
    def reference(self) -> str:
        return self.findings.manifest.reference

    @property
    def standings(self) -> list[Standing]:
        return self.findings.ranking.standings

    def winner(self) -> Iterator[str]:
        ranking, (first, second) = self.findings.ranking, self.standings[:2]
        basis = "mean rank" if ranking.by_mean_rank else ranking.yardstick
        if ranking.problems > 1:
            basis = f"{basis} on {ranking.problems} problems"
        leaders = [each.algorithm for each in self.standings if each.place == 1]
        if leaders[1:]:
            yield f"{listed(leaders)} share the first place, by {basis}."
            return
        is_close = ranking.is_close(self.findings.manifest.significance)
        doubt = ", but its lead may be chance" * is_close
        yield f"{first.algorithm} ranks first of {len(self.standings)} by {basis}{doubt}."
        if ranking.lead:
            subject = "It" if ranking.lead.advantage >= 0 else "Despite that rank, it"
            yield f"{subject} {self.compared(ranking.lead, f'the second, {second.algorithm}')}."
        if first.contrast and self.reference not in (first.algorithm, second.algorithm):
            yield f"It {self.compared(first.contrast, f'the reference, {self.reference}')}."

    def compared(self, contrast: Contrast, other: str) -> str:
        ranking = self.findings.ranking
        quantity = ranking.yardstick.quantity
        if contrast.is_ratio:
            verb = "takes" if ranking.yardstick.is_time else "reaches"
            text = f"{verb} {amount(contrast)} times the {quantity} of {other}"
        else:
            text = f"differs by {amount(contrast)} from the {quantity} of {other}"
        if ranking.by_mean_rank and ranking.yardstick.is_time:
            text += f", in the {counted(contrast.settings, 'setting')} that both solve"
            statistic = self.findings.manifest.statistic
            if any(row.typical_time(statistic) == 0 for row in self.findings.rows):
                text += " in a time above 0"
        return f"{text} ({INTERVAL}: {interval(contrast)})" if interval(contrast) else text

    def verdicts(self) -> Iterator[str]:
        verdicts = [row.verdict for row in self.findings.rows if row.verdict]
        if (ties := verdicts.count(TIE)) == len(verdicts):
            tests = "the one test" if ties == 1 else f"any of the {ties:,} tests"
            yield (
                f"There is no significant difference from {self.reference} in {tests}, which does "
                "not show that the algorithms are equal."
            )
            return
        for verdict, word in ((WIN, "better"), (LOSS, "worse")):
            found = self.where(
                {s: [r for r in s.rows if r.verdict == verdict] for s in self.standings}
            )
            if found:
                yield f"Significantly {word} than {self.reference}: {found}."
            else:
                yield f"None is significantly {word} than {self.reference}."
        if ties:
            yield f"There is no significant difference in {ties:,} of the {len(verdicts):,} tests."

    def failures(self) -> Iterator[str]:
        failing = {s: [r for r in s.rows if r.failed and not r.solved] for s in self.standings}
        if found := self.where(failing):
            yield f"No run was solved by {found}."

    def best_setting(self) -> Iterator[str]:
        for tuning in self.findings.tunings[:1]:
            best, tried = setting_of(tuning.best.labels, self.typed), len(tuning.variants)
            yield f"The best of the {tried} settings of {tuning.algorithm} is {best} overall."
            if tuning.gain:
                is_tuned = any(each.algorithm == self.reference for each in self.findings.tunings)
                rival = self.reference + " at its best" * is_tuned
                yield f"With it, {tuning.algorithm} {self.compared(tuning.gain, rival)}."
            if not tuning.best.contrast:
                yield "That goes by mean rank alone, and may be chance."
            if count := tuning.contenders:
                yield f"Its lead over {count:,} of the others may be chance."
            if len(self.standings) > 1:
                yield "The ranking averages over all the values that were tried."

    def where(self, found: dict[Standing, list[Row]]) -> str:
        """Each algorithm that has any rows, with their settings."""
        by_place: dict[str, list[str]] = {}
        for standing, rows in found.items():
            if rows:
                by_place.setdefault(self.place(rows, standing), []).append(standing.algorithm)
        groups = [
            f"{'any algorithm' if len(names) == len(found) > 1 else listed(names)} {place}".strip()
            for place, names in by_place.items()
        ]
        rest = [name for names in [*by_place.values()][MOST_PLACES:] for name in names]
        if len(rest) > 1:
            groups[MOST_PLACES:] = [f"{len(rest)} more in some settings"]
        return "; ".join(groups)

    def place(self, rows: list[Row], standing: Standing) -> str:
        total = len(standing.rows)
        if total == 1:
            return ""
        if len(rows) == total:
            return "in both settings" if total == 2 else f"in all {total:,} settings"
        varied = [
            key
            for key in self.findings.manifest.sweep
            if len({row.labels.get(key) for row in standing.rows}) > 1
        ]
        has_problems = len(self.findings.manifest.problems) > 1
        if len(rows) > MOST_PLACES or (len(rows) > 1 and len(varied) + has_problems > 1):
            return f"in {len(rows):,} of {total:,} settings"
        if has_problems and not varied:
            return f"on {listed([row.cell.problem for row in rows])}"
        settings = [
            setting_of({key: row.labels[key] for key in varied if key in row.labels}, self.typed)
            for row in rows
        ]
        on = f"on {rows[0].cell.problem} " * has_problems
        return f"{on}at {listed(settings)}" if all(settings) else on.strip()
