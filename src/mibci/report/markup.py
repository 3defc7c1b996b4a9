"""Tables as LaTeX and Markdown, in which every name stays text."""

import re
from collections.abc import Iterable, Sequence

from mibci.report.tables import Table
from mibci.report.wording import one_line

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*`-"}  # Else options of the \\ before them, or ligatures.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "−": "$-$", "–": "--", "≤": r"$\leq$"}
)
# An underscore inside a word is no markup, and names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&$~#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_LATEX_HEAD = "% Needs \\usepackage{booktabs,graphicx}. Names outside the Latin alphabet need XeLaTeX or LuaLaTeX.\n"


def latex_text(text: str) -> str:
    return one_line(text).translate(_LATEX)


def markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def latex(tables: Sequence[Table]) -> str:
    return _LATEX_HEAD + "".join(map(_latex_table, tables))


def _latex_table(table: Table) -> str:
    def row(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    lines = [
        r"\begin{table*}",
        r"\centering",
        rf"\caption{{{latex_text(f'{table.title}. {table.note}')}}}",
        r"\medskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * table.n_names}{'c' * (len(table.header) - table.n_names)}}}",
        r"\toprule",
        row(map(latex_text, table.header)),
        r"\midrule",
    ]
    for cells in table.rows:
        lines.append(row(latex_text(cell.text) for cell in cells))
        if any(cell.below for cell in cells):
            lines[-1] += "[-2pt]"
            lines.append(row(cell.below and rf"{{\scriptsize {latex_text(cell.below)}}}" for cell in cells) + "[3pt]")
    return "\n".join(["", *lines, r"\bottomrule", r"\end{tabular}}", r"\end{table*}", ""])


def markdown(tables: Sequence[Table]) -> str:
    return "\n".join(map(_markdown_table, tables))


def _markdown_table(table: Table) -> str:
    def row(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    def joined(text: str, below: str) -> str:
        return markdown_text(f"{text} ({below.strip('[]')})" if below else text)

    rule = row(":--" if index < table.n_names else "--:" for index in range(len(table.header)))
    body = [row(joined(*cell) for cell in cells) for cells in table.rows]
    head = [f"### {markdown_text(table.title)}", "", row(map(markdown_text, table.header)), rule]
    return "\n".join([*head, *body, "", markdown_text(table.note), ""])
