"""Figures and tables that go into a paper as they are."""

import os
import re
import shutil
import subprocess
import sys
import warnings

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.text import Text
from support import made_up, write

import evoctl
from evoctl.api.results import findings_of
from evoctl.report.latex import latex_tables
from evoctl.report.tex_text import SPECIAL
from evoctl.report.wording import readable

pytestmark = pytest.mark.usefixtures("folder")


def results_of(names, problems=("p",), **keys):
    algorithms = {
        name: {"controller": {"type": "ab", "increase": 2 + i}} for i, name in enumerate(names)
    }
    sweep = {"n": [10, 100, 1000], "p_min": ["1/n^2"]}
    study = evoctl.Study(
        dict.fromkeys(problems, "onemax"), algorithms, sweep=sweep, runs=12, **keys
    )
    return made_up(study, lambda c: c.n**2 * (1 + names.index(c.algorithm)) + np.arange(-11, 12, 2))


def shown(figure):
    """The texts that are really drawn."""
    drawn, draw = [], Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Text, "draw", lambda text, renderer: drawn.append(text) or draw(text, renderer)
        )
        figure.draw_without_rendering()
    return [text for text in drawn if text.get_visible() and text.get_text()]


@pytest.mark.parametrize(("width", "inches"), [("column", 3.3), ("12.7cm", 5)])
def test_twelve_algorithms_fit_the_width_in_type_of_8_points(width, inches):
    results = results_of([f"algorithm {i}" for i in range(12)], "pq", report={"width": width})
    for name in ("heat_map", "critical_difference", "runtime"):
        figure = results.figure(name)
        assert figure.get_figwidth() == pytest.approx(inches) and figure.get_figheight() < 9
        for text in shown(figure):
            box = text.get_window_extent()
            assert text.get_fontsize() >= 8 and "$" not in text.get_text()  # no smaller exponents
            assert -1 <= box.x0 < box.x1 <= figure.bbox.x1 + 1, text
    axes = figure.axes[0]
    assert axes.get_title() == "p, p_min = 1/n²"
    assert len({line.get_marker() for line in axes.lines}) == 12
    assert len({str(line._unscaled_dash_pattern) for line in axes.lines}) == 12
    assert {2000, 3000} <= {
        *axes.yaxis.get_minorticklocs()
    } and 20 in axes.xaxis.get_minorticklocs()


def test_normalize_divides_the_figures_and_leaves_the_tables():
    results = results_of(["a", "b"], report={"normalize": "n^2"})
    axes = results.figure("runtime").axes[0]
    assert {line.get_label(): [*line.get_ydata()] for line in axes.lines} == {
        "a": [1] * 3,
        "b": [2] * 3,
    }
    assert axes.get_ylabel() == "mean generations / n²" and results.summary()[0]["mean"] == 100
    with pytest.raises(evoctl.InputError, match="Did you mean 'runtime'"):
        results.figure("runtimes")


def test_the_callers_style_stays_out_and_stays_put(folder):
    results = results_of(["a", "b"])

    def pixels():
        figure = results.figure("runtime")
        figure.savefig("mine.pdf")
        assert b"Type3" not in (folder / "mine.pdf").read_bytes()
        figure.canvas.draw()
        return bytes(figure.canvas.buffer_rgba())

    plain = pixels()
    loud = {
        "font.family": "serif",
        "axes.facecolor": "red",
        "ytick.minor.size": 9,
        "figure.dpi": 20,
    }
    with mpl.rc_context(loud):
        assert pixels() == plain and mpl.rcParams["axes.facecolor"] == "red"


@pytest.mark.parametrize("backend", ["nonsense", "svg"])
def test_mplbackend_neither_breaks_the_figures_nor_is_lost(backend):
    script = (
        "import evoctl.report.figures, matplotlib as m; print(m.get_backend(auto_select=False))"
    )
    environment = os.environ | {"MPLBACKEND": backend}
    out = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert out.strip() == backend.replace("nonsense", "None")


def test_other_scripts_get_a_font_or_one_warning():
    with warnings.catch_warnings(action="error"):  # Matplotlib ships STIX, which has these
        shown(results_of(["\N{MATHEMATICAL SCRIPT CAPITAL A}", "b"]).figure("runtime"))
    unknown = ["\U000323b0", "\U000323b1"]  # Chinese letters too new for any font here
    with pytest.warns(evoctl.EvoctlWarning, match="No installed font") as caught:
        texts = {text.get_text() for text in shown(results_of(unknown).figure("runtime"))}
    assert len(caught) == 1 and {"[U+323B0]", "[U+323B1]"} <= texts


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("2*ln(n)/n**2", "2·ln(n)/n²"),
        ("sqrt(n)*lambda^-1", "√n·λ⁻¹"),
        ("n^1.5", "n^1.5"),
        ("n^12.5", "n^12.5"),
        ("ab(p_min=1/n^2, strict=true)", "ab(p_min=1/n², strict=true)"),
        ("self_adjusting_lambda", "self_adjusting_lambda"),
    ],
)
def test_readable_values(typed, read):
    assert readable(typed) == read


def test_summary_tex_compiles_and_warns_of_what_it_cannot_set(folder):
    every = "".join(SPECIAL)
    names = [
        "ℓ = √n ≈ ∞",
        "[x]",
        "*é²ő--",
        "中文",
        *(every[i : i + 60] for i in range(0, len(every), 60)),
    ]
    results = results_of(names, [f"50% #{i}" for i in range(30)], measure="evaluations")
    with pytest.warns(evoctl.EvoctlWarning, match="cannot set all letters of 中文, so") as caught:
        text = latex_tables(findings_of(results))
    labels = re.findall(r"\\label{(.*)}", text)
    assert len(caught) == 1 and len({*labels}) == text.count(r"\caption") == 61
    assert len({*re.findall(r"\\caption{(.*)}", text)}) == 61  # also where a table is split
    assert r"$\ell$ = $\surd$n $\approx$ $\infty$" in text and text.isascii()
    if not shutil.which("pdflatex"):
        pytest.skip("the rest needs pdfLaTeX")
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    write("paper.tex", f"{preamble}\n{text}\\end{{document}}")
    options = "-interaction=nonstopmode", "-halt-on-error", "-draftmode"
    done = subprocess.run(["pdflatex", *options, "paper.tex"], capture_output=True, timeout=200)
    log = (folder / "paper.log").read_text("latin-1")
    assert done.returncode == 0 and "Missing character" not in log, log[-2000:]


def test_long_labels_take_no_room_from_the_tiles_of_a_heat_map():
    def height(problems):
        figure = results_of("abc", problems, report={"width": "column"}).figure("heat_map")
        figure.draw_without_rendering()
        shutil.rmtree("made_up")
        return figure.axes[0].bbox.height / figure.dpi

    assert height([f"a problem with a rather long name {i}" for i in "12"]) == pytest.approx(
        height("pq"), rel=0.05
    )
