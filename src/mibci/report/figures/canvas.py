"""What all figures share: their look, each model's colour and marker, and the way to SVG."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from mibci.report.block import Block
from mibci.report.entry import Entry
from mibci.report.wording import one_line

# Inches: one and two columns of a journal's page.
COLUMN, PAGE = 3.6, 7.4
INK, FAINT, BAND = "#1d2430", "#77808c", "#e9ecf0"
# Okabe and Ito's colours, less the yellow. Markers repeat every 8 and colours every 7, so 56 models look different.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", ":", "-.")
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mibci",
    "svg.image_inline": True,
    "text.parse_math": False,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8,
    # Without a fixed place, every draw measures each panel to find one for its title.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.edgecolor": FAINT,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "text.color": INK,
    "axes.labelcolor": INK,
    "legend.frameon": False,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
}


@dataclass(frozen=True)
class Plot:
    """name: the end of its file's name."""

    name: str
    title: str
    caption: str
    svg: str
    wide: bool


class Looks:
    """A model keeps its colour and marker through the whole report."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._place = {model: index for index, model in enumerate(dict.fromkeys(entry.model for entry in entries))}

    def __call__(self, entry: Entry) -> dict[str, Any]:
        index = self._place[entry.model]
        return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}

    def keys(self, entries: Sequence[Entry]) -> list[tuple[str, dict[str, Any]]]:
        return [(entry.name, self(entry) | {"linestyle": ""}) for entry in entries]


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, and without touching it."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        # Text stays text in the SVG, so the reader's fonts draw what matplotlib's lacks.
        warnings.filterwarnings("ignore", message=r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        yield


def wrap(text: str, width: int, most: int = 3) -> str:
    """Text on at most ``most`` lines. It is cut in the middle, since variants differ at the end."""
    lines = textwrap.wrap(one_line(text), width, break_on_hyphens=False)
    return "\n".join(lines if len(lines) <= most else [lines[0][: width - 1] + "…", *lines[len(lines) - most + 1 :]])


def new_figure(height: float, width: float = COLUMN) -> Figure:
    return FigureCanvasSVG(Figure(figsize=(width, height), dpi=72, layout="constrained")).figure


def panels(n: int, n_columns: int, height: float, width: float = COLUMN, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure of ``n`` panels, each ``height`` inches tall."""
    n_columns = min(n, n_columns)
    n_rows = -(-n // n_columns)
    figure = new_figure(n_rows * height + 0.3, width)
    grid = list(figure.subplots(n_rows, n_columns, squeeze=False, **shared).flat)
    for spare in grid[n:]:
        spare.remove()
    return figure, grid[:n]


def row_figure(names: Sequence[str], wide: bool = False) -> tuple[Figure, Axes]:
    """Axes whose rows 0, 1, ... from the top carry these names. Many long names get the page's width."""
    wide = wide or (len(names) > 5 and max(map(len, names)) > 26)
    labels = [wrap(name, 56 if wide else 26, 4) for name in names]
    tallest = max(label.count("\n") + 1 for label in labels)
    row = max(0.36 if len(names) <= 6 else 0.24, 0.135 * tallest + 0.07)
    figure = new_figure(0.8 + len(names) * row, PAGE if wide else COLUMN)
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def add_legend(figure: Figure, keys: Sequence[tuple[str, dict[str, Any]]]) -> None:
    """Below the axes, which keep their size."""
    room = int(figure.get_figwidth() * 19)
    labels = [wrap(label, room - 8) for label, _ in keys]
    n_columns = max(1, min(len(keys), room // (max(map(len, labels)) + 5)))
    handles = [Line2D([], [], **look) for _, look in keys]
    figure.legend(handles, labels, loc="outside lower center", ncols=n_columns, handlelength=1.6)
    n_lines = -(-sum(label.count("\n") + 1 for label in labels) // n_columns)
    figure.set_figheight(figure.get_figheight() + 0.165 * n_lines + 0.1)


def name_subjects(axes: Axes, subjects: Sequence[str]) -> None:
    """Put subjects at 0, 1, ... along the x axis, and name as many as fit."""
    step = -(-len(subjects) // 40)
    names = [wrap(name, 16, 1) for name in subjects[::step]]
    crowded = max(map(len, names)) * len(names) > 9 * axes.figure.bbox.width / axes.figure.dpi
    axes.set_xticks(range(0, len(subjects), step), names, rotation=90 * crowded, fontsize=6 if crowded else None)
    axes.set(xlabel="Subject", xlim=(-0.5, len(subjects) - 0.5))


def metric_label(block: Block) -> str:
    return block.metric_name[0].upper() + block.metric_name[1:]


def finish(figure: Figure, block: Block, name: str, title: str, caption: str, heading: str = "") -> Plot:
    """Every figure names its data, since it will be seen without the page."""
    heading = heading or f"{block.dataset}, {block.protocol}" + " (comparison only)" * block.pooled
    add_heading(figure, heading, block.simulated, block.of_subjects)
    return to_plot(figure, name, title, caption)


def add_heading(figure: Figure, heading: str, simulated: bool, of_subjects: bool) -> None:
    heading = wrap("SIMULATED DATA · " * simulated + heading, int(figure.get_figwidth() * 17))
    heading += "\nA research result and no diagnosis" * of_subjects
    figure.suptitle(heading, fontsize=7, color="#565f6b")
    figure.set_figheight(figure.get_figheight() + 0.12 * heading.count("\n"))


def to_plot(figure: Figure, name: str, title: str, caption: str) -> Plot:
    # Laid out here, since savefig would draw the whole figure once more to do it.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    svg = io.StringIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": "mibci", "Title": title})
    return Plot(name, title, caption, svg.getvalue(), figure.get_figwidth() > COLUMN)
