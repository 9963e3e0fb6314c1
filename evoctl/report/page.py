"""report.html: one file, with its figures inside."""

import base64
import json
from pathlib import Path

import jinja2

from evoctl.analysis.findings import Findings
from evoctl.analysis.summary import tally
from evoctl.report import panels as layout
from evoctl.report.figures.gallery import write_figures
from evoctl.report.files import write_text


def write_report(findings: Findings) -> Path:
    manifest, rows = findings.manifest, findings.rows
    panels, cut_short = layout.arrange(manifest, rows)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": layout.number,
        "fitness": layout.fitness_number,
        "symbol": layout.symbol,
        "percent": layout.percent,
        "headline": lambda row: layout.headline(row, manifest.statistic),
        "embedded": lambda path: base64.b64encode(path.read_bytes()).decode(),
        "json": lambda data: _shortened(json.dumps(data, ensure_ascii=False)),
    }
    page = environment.get_template("report.html.jinja").render(
        study=manifest,
        missing=findings.missing,
        unsolved=sum(int((~runs["solved"]).sum()) for runs in findings.runs.values()),
        unsolved_key=layout.unsolved_key(rows, manifest.statistic),
        tally=tally(rows),
        panels=panels,
        cut_short=cut_short,
        pictures=write_figures(findings, panels),
    )
    path = findings.folder / "report.html"
    write_text(path, page)
    return path


def _shortened(text: str) -> str:
    return text if len(text) <= 2000 else f"{text[:2000]} … (in full in results.sqlite)"
