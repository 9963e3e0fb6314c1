"""The summary as booktabs tables, for pdfLaTeX."""

import re
import unicodedata
from collections.abc import Iterable

from evoctl.analysis.summary import Row
from evoctl.report.panels import MARKS, Panel, arrange, headline, number, symbol, unsolved_key
from evoctl.store.manifest import Manifest

MOST_COLUMNS = 5
SPECIAL = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
SPECIAL |= {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER "
        f"{name.upper().replace('LAMBDA', 'LAMDA')}"
    ): f"$\\{name}$"
    for name in f"{GREEK} {GREEK_CAPITALS}".split()
}


def escaped(text: str) -> str:
    return "".join(SPECIAL.get(letter, letter) for letter in text)


def latex_tables(manifest: Manifest, rows: list[Row]) -> str:
    statistic = manifest.statistic
    spread = "standard deviation" if statistic == "mean" else "quartiles"
    key = (
        f"{statistic.capitalize()} {manifest.measure} of {manifest.runs} runs, with the {spread}; "
        "the best in bold. "
        f"+ better, − worse than {manifest.reference} (rank-sum test, Holm's correction, level "
        f"{manifest.significance:g}). "
        f"{unsolved_key(rows, statistic)}"
    )
    tables = [
        _table(panel, panel.algorithms[first : first + MOST_COLUMNS], statistic)
        for panel in arrange(manifest, rows)[0]
        for first in range(0, len(panel.algorithms), MOST_COLUMNS)
    ]
    return "\n\n".join(["% Needs \\usepackage{booktabs}.", *tables, escaped(key)]) + "\n"


def _table(panel: Panel, algorithms: list[str], statistic: str) -> str:
    lines = [
        r"\begin{center}\footnotesize\setlength{\tabcolsep}{5pt}",
        escaped(panel.title) + r"\\*[2pt]",
        r"\begin{tabular}{l" + "r" * len(algorithms) + "}",
        r"\toprule",
        _line(map(_header, [symbol(panel.x or ""), *algorithms])),
        r"\midrule",
    ]
    for label, line in panel.rows.items():
        rows = [line.get(name) for name in algorithms]
        values = (
            _value(row, panel.is_best(label, row, statistic), statistic) if row else ""
            for row in rows
        )
        spreads = (_spread(row, statistic) if row else "" for row in rows)
        lines += [_line([_header(label), *values]), _line(["", *spreads]) + "[2pt]"]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{center}"])


def _line(entries: Iterable[str]) -> str:
    return " & ".join(entries) + r" \\"


def _header(name: str) -> str:
    return (
        escaped(name) if len(name) <= 14 else rf"\parbox[b]{{2cm}}{{\raggedleft {escaped(name)}}}"
    )


def _value(row: Row, best: bool, statistic: str) -> str:
    text = _with_powers(escaped(headline(row, statistic)))
    mark = MARKS.get(row.verdict or "")
    text = rf"\textbf{{\boldmath {text}}}" if best else text
    return rf"{text}\rlap{{$^{mark}$}}" if mark else text


def _spread(row: Row, statistic: str) -> str:
    text = f"{number(row.time.q1)}--{number(row.time.q3)}"
    if not row.all_solved:
        text = f"{row.solved}/{len(row.runs)} solved"
    elif statistic == "mean":
        text = rf"$\pm${number(row.time.sd)}" if row.solved > 1 else ""
    return rf"\tiny {_with_powers(text)}"


def _with_powers(text: str) -> str:
    return re.sub(r"(\d)e\+?(-?)0*(\d+)", r"\1${\\cdot}10^{\2\3}$", text)
