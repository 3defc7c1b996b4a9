"""Tables as LaTeX and Markdown, in which every name stays text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mibci.report.tables.scores import Cell, Table
from mibci.wording import one_line

_SYMBOLS = {"−": "-", "±": r"\pm", "≤": r"\leq", "≥": r"\geq", "×": r"\times", "·": r"\cdot", "∞": r"\infty"}
_SYMBOLS |= {"†": r"\dagger", "²": "^2", "µ": r"\mu", "→": r"\rightarrow"}
_SYMBOLS |= {
    x: "\\" + unicodedata.name(x).split()[-1].lower().replace("lamda", "lambda") for x in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS |= {x: "\\" + unicodedata.name(x).split()[-1].title().replace("Lamda", "Lambda") for x in "ΓΔΘΛΞΠΣΦΨΩ"}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*`"}  # Else options of the \\ before them, or ligatures.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "…": r"\dots{}"}
    | {character: f"${command}$" for character, command in _SYMBOLS.items()}
)
# An underscore inside a word is no markup, and names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&$~#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LATEX_HEAD = r"""% Written by mibci. Needs \usepackage{graphicx}, and looks best with \usepackage{booktabs}.
% Names outside the Latin and Greek alphabets need XeLaTeX or LuaLaTeX.
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}
"""
# What fits a page: the subjects across it and the lines down it. LaTeX can hold back only so many floats.
_MOST_COLUMNS, _MOST_LINES, _MOST_FLOATS = 16, 36, 16


def latex_text(text: str) -> str:
    """Text on one line, escaped for LaTeX."""
    escaped = re.sub("-(?=[-–])", "-{}", one_line(text).translate(_LATEX))
    return escaped.replace("–", "--")


def markdown_text(text: str) -> str:
    """Text on one line, escaped for Markdown."""
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def latex(tables: Sequence[Table]) -> str:
    """The content of ``tables.tex``. Each table has a label that is made from its title."""
    texts, labels = [_LATEX_HEAD], list[str]()
    for table in (page for whole in tables for piece in whole.pieces(_MOST_COLUMNS) for page in _pages(piece)):
        label = re.sub(r"[^a-z0-9]+", "-", table.title.lower()).strip("-")
        labels.append(label)
        texts.append(_latex_table(table, f"tab:{label}" + (f":{n}" if (n := labels.count(label)) > 1 else "")))
        if len(labels) % _MOST_FLOATS == 0:
            texts.append("\\clearpage\n")
    return "".join(texts)


def _pages(table: Table) -> Iterator[Table]:
    n_pages = -(-sum(1 + any(cell.below for cell in row) for row in table.rows) // _MOST_LINES)
    size = -(-len(table.rows) // n_pages) if n_pages else 1
    for start in range(0, len(table.rows) or 1, size):
        title = f"{table.title}, continued" if start else table.title
        yield replace(table, title=title, rows=table.rows[start : start + size])


def _latex_cell(cell: Cell) -> str:
    text = rf"\textbf{{{latex_text(cell.text)}}}" if cell.bold else latex_text(cell.text)
    return rf"{text}\textsuperscript{{{latex_text(cell.mark)}}}" if cell.mark else text


def _latex_table(table: Table, label: str) -> str:
    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        r"\begin{table*}",
        r"\centering",
        rf"\caption{{{latex_text(f'{table.title}. {table.note}'.strip())}}}",
        rf"\label{{{label}}}",
        r"\medskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * table.n_names}{'c' * (len(table.header) - table.n_names)}}}",
        r"\toprule",
        row(map(latex_text, table.header)),
        r"\midrule",
    ]
    for cells in table.rows:
        lines.append(row(map(_latex_cell, cells)))
        if any(cell.below for cell in cells):
            lines[-1] += "[-2pt]"
            lines.append(row(cell.below and rf"{{\scriptsize {latex_text(cell.below)}}}" for cell in cells) + "[3pt]")
    return "\n".join(["", *lines, r"\bottomrule", r"\end{tabular}}", r"\end{table*}", ""])


def markdown(tables: Sequence[Table]) -> str:
    """The content of ``tables.md``."""
    return "\n".join(["<!-- Written by mibci. -->\n", *map(_markdown_table, tables)])


def _markdown_cell(cell: Cell) -> str:
    text = f"**{markdown_text(cell.text)}**" if cell.bold else markdown_text(cell.text)
    below = cell.below and f"({cell.below.removeprefix('[').removesuffix(']')})"
    return " ".join([text, *map(markdown_text, filter(None, (cell.mark, below)))])


def _markdown_table(table: Table) -> str:
    def row(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    rule = row(":--" if index < table.n_names else "--:" for index in range(len(table.header)))
    body = [row(map(_markdown_cell, cells)) for cells in table.rows]
    head = [f"### {markdown_text(table.title)}", "", row(map(markdown_text, table.header)), rule]
    return "\n".join([*head, *body, "", markdown_text(table.note), ""])
