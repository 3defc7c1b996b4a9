"""What makes sections of the page, and the results that it is given."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.summary import TABLES, Summary
from mibci.analysis.subject_level import NO_DIAGNOSIS
from mibci.errors import InputError
from mibci.models.decisions import ABSTAINED
from mibci.plugins import Plugin, declarations
from mibci.report.figures.canvas import Looks, Plot, add_heading, house_style, to_plot
from mibci.report.sections.base import Section
from mibci.report.tables.markup import latex
from mibci.report.tables.scores import Cell, Table, simulated_note
from mibci.wording import UNDEFINED, number


class DatasetResults:
    """The results on one data set, as a section is given them. It holds no EEG and no model.

    Parameters
    ----------
    blocks : list of Block
        One for each protocol. Its ``ranked`` entries are the models, best first, and each has its ``runs``.
    looks : Looks
        Called with an entry, it gives that model's colour and marker.

    Attributes
    ----------
    name : str
        The data set's name.
    classes : list of str
        The classes' names.
    simulated : bool
        Whether the data is simulated.
    summary, subjects, comparisons : DataFrame
        This data set's rows of the CSV files of these names.
    predictions : DataFrame
        A row per protocol, model, seed and test trial, with ``y_true``, ``y_pred`` and ``p_<class>``.
    """

    def __init__(self, blocks: Sequence[Block], looks: Looks) -> None:
        self.blocks, self.looks = list(blocks), looks
        self.name, self.classes, self.simulated = blocks[0].dataset, blocks[0].classes, blocks[0].simulated
        self._tables = Summary(self.blocks)

    @property
    def summary(self) -> pd.DataFrame:
        return self._tables.summary

    @property
    def subjects(self) -> pd.DataFrame:
        return self._tables.subjects

    @property
    def comparisons(self) -> pd.DataFrame:
        return self._tables.comparisons

    @cached_property
    def predictions(self) -> pd.DataFrame:
        names = dict(enumerate(self.classes)) | {ABSTAINED: ""}
        places = ["dataset", "protocol", "model", "seed", "subject", "fold", "session", "run", "trial"]
        rows = [
            (*entry.labels.values(), seed, subject, fold, *trial, names[y_true], names[y_pred], *probabilities)
            for entry in self._tables.entries
            for subject, seeds in entry.outcomes.items()
            for seed, own in seeds.items()
            for trial, fold, y_true, y_pred, probabilities in zip(
                own.trials, own.fold, own.y_true, own.y_pred, own.probabilities, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=[*places, "y_true", "y_pred", *(f"p_{name}" for name in self.classes)])

    def table(self, frame: pd.DataFrame | pd.Series, title: str, note: str = "") -> Table:
        """A data frame as a table for the page, LaTeX and Markdown.

        Parameters
        ----------
        frame : DataFrame or Series
            Its index is shown unless it merely numbers the rows. Floats get three decimals.
        title : str
            The table's caption.
        note : str, optional
            It goes below the table, after the notices that the data calls for.
        """
        frame = pd.DataFrame(frame)
        numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        frame = frame if numbered else frame.reset_index()
        header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
        rows = [[Cell(_text(value)) for value in row] for row in frame.itertuples(index=False)]
        is_number = [*map(pd.api.types.is_numeric_dtype, frame.dtypes), True]
        note = f"{NO_DIAGNOSIS} {note}" if self.blocks[0].of_subjects else note
        return Table(title, header, rows, simulated_note(note, self.simulated).strip(), is_number.index(True))

    def plot(self, figure: Figure, title: str, caption: str = "") -> Plot:
        """A matplotlib figure, headed with any notice that the data calls for, for the page and for files.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            Such as one from ``mibci.report.new_figure``.
        title : str
            The text above it on the page, which also names its files.
        caption : str, optional
            The text below it.
        """
        add_heading(figure, self.name, self.simulated, self.blocks[0].of_subjects)
        return to_plot(figure, title, title, caption)


def _text(value: Any) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral | np.bool_):
        return number(float(value)) if math.isfinite(value) or math.isnan(value) else str(value)
    return UNDEFINED if value is None or value is pd.NA else str(value)


class Topic(Plugin):
    """What makes sections of the page. Subclass it and write ``sections``, or let a function be the ``_target_``."""

    kind: ClassVar[str] = "section"
    method: ClassVar[str] = "sections"

    def sections(self, results: DatasetResults) -> Iterable[Section] | Section | None:
        """The sections for one data set: none if it holds nothing for this topic.

        Parameters
        ----------
        results : DatasetResults
            That data set's scores and predictions.
        """
        raise NotImplementedError


def load_topics(results: Summary) -> list[Topic]:
    """The shipped topics and the user's. One whose code fails is left out, and noted in ``results.failures``."""
    topics = []
    for item in declarations(Topic.kind, results.config_folders).values():
        with results.failures.catching(Topic.kind, item.name, besides=InputError):
            topics.append(item.build(Topic))
    return topics


def topic_sections(topics: Sequence[Topic], results: Summary, blocks: list[Block], looks: Looks) -> Iterator[Section]:
    """The sections of every topic for which one data set's blocks hold something."""
    for topic in topics:
        sections = []
        with results.failures.catching(Topic.kind, topic.name, besides=InputError), house_style():
            made = topic.sections(DatasetResults(blocks, looks))
            listed = [] if made is None else made if isinstance(made, Iterable) else [made]
            sections = [_checked(section, f"{blocks[0].dataset} {topic.name}") for section in listed]
        yield from sections


def _checked(section: Any, stem: str) -> Section:
    """Fail here, and not later when the whole page would be lost."""
    if not isinstance(section, Section):
        raise TypeError(f"it must give mibci.report.Section objects, not a {type(section).__name__}")
    for key, kind, maker in (("tables", Table, "table"), ("extras", Table, "table"), ("plots", Plot, "plot")):
        if not isinstance(items := getattr(section, key), list | tuple) or not all(isinstance(x, kind) for x in items):
            raise TypeError(f"a Section's {key} must be a list of what results.{maker}(...) returns")
    latex([*section.tables, *section.extras])
    for name, frame in section.frames.items():
        if not isinstance(frame, pd.DataFrame) or not re.fullmatch(r"\w[\w-]*", name) or name.lower() in TABLES:
            raise ValueError(f"frames[{name!r}] must be a DataFrame, under a plain name that no other table has")
    return section if section.stem else replace(section, stem=stem)
