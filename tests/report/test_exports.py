import csv
import inspect
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html import escape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from report.made_up import AWKWARD, NETWORK, results, write_run

from mibci.report.sections.combined import random_table
from mibci.report.tables.markup import latex, latex_text, markdown_text
from mibci.report.tables.paper import power_tables, subject_table
from mibci.report.tables.scores import block_tables
from mibci.report.text.methods import methods
from mibci.report.text.references import Reference, bibliography, latex_methods, references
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
    assert rendered.count("<table>") == rendered.count("<p>Simulated data.") == 4


@pytest.mark.parametrize("text", ["__init__", "[a](b)", "`x` ~~y~~", "a\\|b", "![i](u) <https://a.b>", "csp_lda_"])
def test_no_markdown_survives(text):
    assert MARKDOWN.renderInline(markdown_text(text)) == escape(text)


def test_names_stay_text_in_latex(awkward_report):
    assert latex_text(r"\input{a}_5% ~$x^2$ #&") == (
        r"\textbackslash{}input\{a\}\_5\% \textasciitilde{}\$x\textasciicircum{}2\$ \#\&"
    )
    text = (awkward_report / "tables.tex").read_text(encoding="utf-8")
    assert r"\frac" not in text
    assert text.count(r"\begin{table*}") == text.count("Simulated data.") == 4


def test_the_latex_tables_the_methods_and_every_reference_compile(tmp_path):
    if not shutil.which("pdflatex"):  # Skipping in CI would hide this test for good.
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pdflatex and bibtex")
    names = ("[1] a_b", "*" + AWKWARD.replace("左", "é"), "}\n\n{^~-- α/β ≥ 2 µV Δ…")
    for place, model in enumerate(names):
        for dataset in ("R&D", "two"):
            scores = [12 + (place * subject + len(dataset) * (subject % 2)) % 7 for subject in range(17)]
            write_run(tmp_path, model, scores, classes=["50%", "#2"], dataset=dataset, extras={"details": NETWORK})
    found = results(tmp_path)
    tables = [subject_table(found.blocks[0]), *block_tables(found.blocks[0]), *power_tables(found.blocks[0])]
    tall = replace(tables[1], rows=tables[1].rows * 30)
    paragraphs = [*methods(found), *(f"See ({reference.label})." for reference in references())]
    body = latex_methods(paragraphs) + latex([*tables, tall, *[random_table(found.effects)] * 60])
    head = r"\documentclass{article}\usepackage{graphicx}\IfFileExists{booktabs.sty}{\usepackage{booktabs}}{}"
    end = r"\bibliographystyle{plain}\bibliography{mibci}\end{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\\begin{{document}}\n{body}{end}", encoding="utf-8")
    (tmp_path / "mibci.bib").write_text(bibliography(paragraphs), encoding="utf-8")
    pdflatex = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper"]
    for command in (pdflatex, ["bibtex", "paper"], pdflatex, pdflatex):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace")
        assert (done.returncode, "Warning--" in done.stdout) == (0, False), done.stdout[-1500:]
    assert not re.search("undefined|multiply defined|Float too large", done.stdout)
    shipped = Path(inspect.getfile(Reference)).with_suffix(".bib").read_text()
    assert (tmp_path / "paper.bbl").read_text().count(r"\bibitem") == shipped.count("\n@")


def test_every_figure_is_valid_svg_that_keeps_names_as_text_and_says_simulated(awkward_report):
    paths = sorted(awkward_report.glob("figures/*.svg"))
    kinds = "calibration confusion differences fit_time scalp_maps scores spectra subjects training"
    assert sorted(path.stem.rpartition("-")[2] for path in paths) == kinds.split()
    for path in paths:
        texts = [node.text or "" for node in ElementTree.parse(path).iterfind(".//{*}text")]
        assert any(text.startswith("SIMULATED DATA") for text in texts)
        assert AWKWARD.replace(" ", "") in "".join(texts).replace(" ", "")
