"""What all figures share: their look, each model's colour and marker, and the way to their files."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.wording import capitalised, one_line

# Inches: one and two columns of a journal's page.
COLUMN, PAGE = 3.6, 7.4
INK, FAINT, BAND = "#1d2430", "#77808c", "#e9ecf0"
# Okabe and Ito's colours, less the yellow. Markers repeat every 8 and colours every 7, so 56 models look different.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", ":", "-.")
CHANCE_LINE: dict[str, Any] = {"color": FAINT, "linestyle": "--", "linewidth": 0.8, "zorder": 1}
_PNG_DPI = 300
MISSING_GLYPH = r"Glyph \d+ .* missing from|Matplotlib currently does not support"
# How many models a figure draws a panel for, or a line.
MOST_PANELS, MOST_LINES = 12, 8
# Without a date, so that the same results give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Creator": "mibci", "Date": None},
    "pdf": {"Creator": "mibci", "CreationDate": None},
    "png": {"Software": "mibci"},
}
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mibci",
    "svg.image_inline": True,
    # Publishers refuse the Type 3 fonts that are the default.
    "pdf.fonttype": 42,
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
    """A finished figure.

    Parameters
    ----------
    name : str
        The end of its file's name.
    title, caption : str
        The text above it and below it on the page.
    svg : str
        The drawing.
    wide : bool
        Whether it is wider than one column.
    render : callable, optional
        From ``"pdf"`` or ``"png"`` to the content of such a file.
    """

    name: str
    title: str
    caption: str
    svg: str
    wide: bool
    render: Callable[[str], bytes] | None = field(default=None, compare=False, repr=False)


def look(index: int) -> dict[str, Any]:
    """The colour and marker of the item at this place in a series."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


class Looks:
    """A model keeps its colour and marker through the whole report."""

    def __init__(self, entries: Sequence[ModelEntry]) -> None:
        self._place = {model: index for index, model in enumerate(dict.fromkeys(entry.model for entry in entries))}

    def __call__(self, entry: ModelEntry) -> dict[str, Any]:
        return look(self._place[entry.model])

    def keys(self, entries: Sequence[ModelEntry]) -> list[tuple[str, dict[str, Any]]]:
        return [(entry.name, self(entry) | {"linestyle": ""}) for entry in entries]


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says, and without touching it."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        # Text stays text in the SVG, so the reader's fonts draw what matplotlib's lacks.
        warnings.filterwarnings("ignore", message=MISSING_GLYPH)
        yield


def wrap(text: str, width: int, most: int = 3) -> str:
    """Text on at most ``most`` lines. It is cut in the middle, since variants differ at the end."""
    lines = textwrap.wrap(one_line(text), width, break_on_hyphens=False)
    return "\n".join(lines if len(lines) <= most else [lines[0][: width - 1] + "…", *lines[len(lines) - most + 1 :]])


def new_figure(height: float, width: float = COLUMN) -> Figure:
    """An empty matplotlib figure, for ``DatasetResults.plot``.

    Parameters
    ----------
    height, width : float
        Its size in inches. By default it is as wide as one column of a paper.
    """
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
    room = int(figure.get_figwidth() * 16)
    labels = [wrap(label, room - 6) for label, _ in keys]
    handles = [Line2D([], [], **style) for _, style in keys]
    most = min(len(keys), int(1.3 * room) // (max(map(len, labels)) + 5))
    for n_columns in range(max(most, 1), 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=n_columns, handlelength=1.6)
        box = legend.get_window_extent()
        if box.width <= 0.98 * figure.bbox.width or n_columns == 1:
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi + 0.05)
            return
        legend.remove()


def leading(block: Block, entries: Sequence[ModelEntry], most: int) -> tuple[list[ModelEntry], str]:
    """The first of these entries, with the baseline among them, and the sentence for a caption if any are left out."""
    kept = sorted(entries, key=lambda entry: entry is not block.baseline)[:most]
    also = ", with the baseline," if block.baseline in kept else ""
    said = f" The best {most} of {len(entries)} models{also} are drawn." if len(entries) > most else ""
    return [entry for entry in entries if entry in kept], said


def name_subjects(axes: Axes, subjects: Sequence[str]) -> None:
    """Put subjects at 0, 1, ... along the x axis, and name as many as fit."""
    step = -(-len(subjects) // 40)
    names = [wrap(name, 16, 1) for name in subjects[::step]]
    crowded = max(map(len, names)) * len(names) > 9 * axes.figure.bbox.width / axes.figure.dpi
    style: dict[str, Any] = {"rotation": 90, "fontsize": 6} if crowded else {}
    axes.set_xticks(range(0, len(subjects), step), names, **style)
    axes.set(xlabel="Subject", xlim=(-0.5, len(subjects) - 0.5))


def metric_label(block: Block) -> str:
    """The name of the block's score, for an axis."""
    return capitalised(block.metric_name)


def finish(figure: Figure, block: Block, name: str, title: str, caption: str, heading: str = "") -> Plot:
    """A figure of a block as a ``Plot``. The ``heading`` names its data, by default as the block does."""
    heading = heading or f"{block.dataset}, {block.protocol_title}"
    add_heading(figure, heading, block.simulated, block.of_subjects, block.pooled)
    return to_plot(figure, name, title, caption)


def add_heading(figure: Figure, heading: str, simulated: bool, of_subjects: bool, pooled: bool = False) -> None:
    """Name a figure's data in its files' metadata. A paper has captions, so only notices are drawn above it."""
    figure.set_label(one_line(heading))
    notices = {
        "SIMULATED DATA": simulated,
        "Pooled folds, for comparison only": pooled,
        "A research result, not a diagnosis": of_subjects,
    }
    if texts := [text for text, applies in notices.items() if applies]:
        lines = [*texts, *filter(None, [figure.get_suptitle()])]
        figure.suptitle("\n".join(lines), fontsize=7, color="#565f6b")
        figure.set_figheight(figure.get_figheight() + 0.12 * len(lines))


def to_plot(figure: Figure, name: str, title: str, caption: str) -> Plot:
    """Lay a figure out, and render it as SVG."""
    # Laid out here, since savefig would draw the whole figure once more to do it.
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    # Whatever the layout could not fit, such as a long label, widens the file and is not cut off.
    # Older Matplotlib measures the length of an axis's label only if it is named.
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_label_text()]
    drawn = figure.get_tightbbox(bbox_extra_artists=[*figure.get_default_bbox_extra_artists(), *labels])
    box = figure.bbox_inches.frozen()
    fits = min(drawn.x0, drawn.y0, box.x1 - drawn.x1, box.y1 - drawn.y1) >= -0.01
    full_title = ": ".join(filter(None, (one_line(title), str(figure.get_label()))))
    render = partial(_render, figure, full_title, None if fits else Bbox.union([box, drawn.padded(0.03)]))
    return Plot(name, title, caption, render("svg").decode(), figure.get_figwidth() > COLUMN, render)


def _render(figure: Figure, title: str, box: Bbox | None, kind: str) -> bytes:
    content, dpi = io.BytesIO(), figure.dpi if kind == "svg" else _PNG_DPI
    figure.savefig(content, format=kind, dpi=dpi, bbox_inches=box, metadata=_METADATA[kind] | {"Title": title})
    return content.getvalue()
