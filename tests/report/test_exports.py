import csv
import shutil
import subprocess
from html import escape
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from report.made_up import AWKWARD, results, write_run

from mibci.report.markup import latex, latex_text, markdown_text
from mibci.report.tables import block_tables
from mibci.storage.tables import read_csv

MARKDOWN = MarkdownIt().enable(["table", "strikethrough"])


@pytest.mark.parametrize(
    ("name", "column"), [("summary", "model"), ("comparisons", "model_a"), ("subjects", "subject")]
)
def test_names_are_no_formulas_in_csv_and_simulated_rows_say_so(awkward_report, name, column):
    with (awkward_report / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert f"'{AWKWARD}" in [row[column] for row in rows]
    assert {row["simulated"] for row in rows} == {"True"}
    assert AWKWARD in read_csv(awkward_report / f"{name}.csv", rows[0])[column].tolist()


def test_names_stay_text_in_markdown(awkward_report):
    rendered = MARKDOWN.render((awkward_report / "tables.md").read_text(encoding="utf-8"))
    assert f'<td style="text-align:left">{escape(AWKWARD)}</td>' in rendered
    assert rendered.count("<table>") == rendered.count("<p>Simulated data.") == 2


@pytest.mark.parametrize("text", ["__init__", "[a](b)", "`x` ~~y~~", "a\\|b", "![i](u) <https://a.b>", "csp_lda_"])
def test_no_markdown_survives(text):
    assert MARKDOWN.renderInline(markdown_text(text)) == escape(text)


def test_names_stay_text_in_latex(awkward_report):
    assert latex_text(r"\input{a}_5% ~$x^2$ #&") == (
        r"\textbackslash{}input\{a\}\_5\% \textasciitilde{}\$x\textasciicircum{}2\$ \#\&"
    )
    text = (awkward_report / "tables.tex").read_text(encoding="utf-8")
    assert r"\frac" not in text
    assert text.count(r"\begin{table*}") == text.count("Simulated data.") == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with the booktabs package")
def test_the_latex_tables_compile(tmp_path):
    for model, score in (("[1] a_b", 12), ("*" + AWKWARD.replace("左", "é"), 15), ("}\n\n{^~--", 17)):
        write_run(tmp_path, model, [score, 14, 20], classes=["50%", "#2"], dataset="R&D")
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    tables = latex(block_tables(results(tmp_path).blocks[0]))
    (tmp_path / "paper.tex").write_text(f"{head}\n{tables}\\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-1500:]


def test_every_figure_is_valid_svg_that_keeps_names_as_text_and_says_simulated(awkward_report):
    paths = sorted(awkward_report.glob("figures/*.svg"))
    kinds = "calibration confusion differences fit_time scalp_maps scores spectra subjects training"
    assert sorted(path.stem.rpartition("-")[2] for path in paths) == kinds.split()
    for path in paths:
        texts = [node.text or "" for node in ElementTree.parse(path).iterfind(".//{*}text")]
        assert any(text.startswith("SIMULATED DATA") for text in texts)
        assert AWKWARD.replace(" ", "") in "".join(texts).replace(" ", "")
