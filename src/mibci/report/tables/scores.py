"""A block's tables, as text that the page, LaTeX and Markdown all show alike."""

import math
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import NamedTuple

import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.combined import Combined
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.pairs import Pair
from mibci.analysis.paired import PairedTest
from mibci.analysis.subject_level import NO_DIAGNOSIS, SUBJECT_LEVEL
from mibci.errors import listing
from mibci.wording import UNDEFINED, capitalised, count, number, p_value, series, span

SIMULATED = "Simulated data."
POOLED = "Pooled folds, for comparison only: the test subjects were also trained on."
_NOTICES = (SIMULATED, POOLED, NO_DIAGNOSIS)
# More columns of scores do not fit across a page.
_MOST_SCORES = 8
_TEST_HEADER = ["Difference", "Holm p", "p", "Effect size", "Better / same / worse"]
_TEST_NOTE = (
    "Effect size is Cohen's d of the differences. p is from a two-sided sign-flip permutation test, and * marks a "
    "Holm-corrected p of at most 0.05. The 95% intervals are not corrected."
)


class Cell(NamedTuple):
    """One cell of a ``Table``.

    Parameters
    ----------
    text : str
        Its content, as plain text.
    below : str, optional
        An interval or the like, which is set in smaller type.
    bold : bool, default=False
        Whether the text is bold.
    mark : str, optional
        A raised sign after the text, such as a star.
    """

    text: str
    below: str = ""
    bold: bool = False
    mark: str = ""


@dataclass(frozen=True)
class Table:
    """A table for the page, LaTeX and Markdown.

    Parameters
    ----------
    title : str
        Its caption.
    header : list of str
        The columns' names.
    rows : list of list of Cell
        A cell for each column.
    note : str
        The text below it.
    n_names : int, default=1
        How many of the first columns hold names. The rest hold numbers.
    n_wrapped : int, default=0
        How many columns after the names, such as one for each subject, go on in another table if they are many.
    """

    title: str
    header: list[str]
    rows: list[list[Cell]]
    note: str
    n_names: int = 1
    n_wrapped: int = 0

    def pieces(self, most: int) -> list["Table"]:
        """Tables with at most so many of the wrapped columns. The last has the other columns, and the note."""
        if (n := -(-self.n_wrapped // most)) < 2:
            return [self]
        edges = [self.n_names + -(-self.n_wrapped * place // n) for place in range(n)] + [len(self.header)]
        pieces = []
        for place, (start, end) in enumerate(pairwise(edges)):
            header = [*self.header[: self.n_names], *self.header[start:end]]
            rows = [[*row[: self.n_names], *row[start:end]] for row in self.rows]
            note = self.note if place == n - 1 else " ".join(text for text in _NOTICES if text in self.note)
            pieces.append(Table(f"{self.title}, part {place + 1} of {n}", header, rows, note, self.n_names))
        return pieces

    @property
    def has_long_names(self) -> bool:
        return any(len(cell.text) > 32 for row in self.rows for cell in row[: self.n_names])


def simulated_note(note: str, simulated: bool) -> str:
    """A table's note, which starts by saying so if the data is simulated."""
    return f"{SIMULATED} {note}" if simulated else note


def starred_p(p: float, significant: bool) -> str:
    """A p-value, with a star if it is significant."""
    return f"{p_value(p)} *" if significant else p_value(p)


def preface(block: Block) -> str:
    """What must go with each of the block's tables, wherever it is pasted."""
    return " ".join(compress(_NOTICES, (block.simulated, block.pooled, block.of_subjects)))


def block_tables(block: Block) -> list[Table]:
    """The scores, and the paired tests if there are any."""
    further = [further_table(block, names)] if (names := _metric_names(block)[_MOST_SCORES:]) else []
    return [score_table(block), *further, *([pair_table(block, block.main_pairs)] if block.pairs else [])]


def extra_tables(block: Block) -> list[Table]:
    """Those that are too long, or of too little weight, for a paper."""
    every_pair = [pair_table(block, block.ranked_pairs)] if len(block.main_pairs) < len(block.pairs) else []
    return every_pair + tuning_tables(block)


def score_table(block: Block) -> Table:
    """Each model's scores, with their intervals and chance."""
    seeded = any(len(entry.seeds) > 1 for entry in block.entries)
    names = _metric_names(block)[:_MOST_SCORES]
    header = ["Model", "n", "Accuracy", "Chance", *(capitalised(block.scoring.title(name)) for name in names[1:])]
    rows, prefix = [], SUBJECT_LEVEL if block.of_subjects else ""
    for entry in block.rows:
        accuracy, *scores = _score_cells(entry, names)
        level, limit = entry.chance(prefix + "accuracy")
        chance = Cell(number(level), "" if math.isnan(limit) else f"≤ {number(limit)}")
        rows.append([Cell(entry.name, flags(entry)), Cell(str(len(entry.outcomes))), accuracy, chance, *scores])
        if seeded:
            rows[-1].append(Cell(number(entry.seed_spread(block.metric)), count(len(entry.seeds), "seed")))
    title = f"{'Subject-level scores' if block.of_subjects else 'Scores'} on {block.title}"
    return Table(title, [*header, "Seed SD"] if seeded else header, rows, _score_note(block, seeded))


def further_table(block: Block, names: list[str]) -> Table:
    """The scores for which the first table has no room, which are the user's own."""
    header = ["Model", "n", *(capitalised(block.scoring.title(name)) for name in names)]
    rows = [[Cell(e.name, flags(e)), Cell(str(len(e.outcomes))), *_score_cells(e, names)] for e in block.rows]
    title = f"Further {'subject-level scores' if block.of_subjects else 'scores'} on {block.title}"
    return Table(title, header, rows, " ".join(filter(None, _basis(block, names))))


def _metric_names(block: Block) -> list[str]:
    """Accuracy comes first whatever the metrics' order, since the chance level stands beside it."""
    return sorted(block.scoring.metrics, key=lambda name: name != "accuracy")


def _score_cells(entry: ModelEntry, names: list[str]) -> list[Cell]:
    estimates = (entry.estimates[SUBJECT_LEVEL + name if entry.of_subjects else name] for name in names)
    return [Cell(number(value), span(low, high)) for value, low, high in estimates]


def _basis(block: Block, names: list[str]) -> list[str]:
    """The sentences that say how to read these scores."""
    lone = ", or over trials where n is 1" if any(len(entry.outcomes) == 1 for entry in block.entries) else ""
    lower = [block.scoring.title(name) for name in names if not block.scoring[name].higher_is_better]
    return [
        preface(block),
        "Scores of one prediction for each of n subjects, with 95% intervals over subjects."
        if block.of_subjects
        else f"Means over n subjects, with 95% intervals over subjects{lone}.",
        f"Lower is better for {series(lower)}." if lower else "",
    ]


def flags(entry: ModelEntry) -> str:
    """What must be known beside an entry's score."""
    partial = f"{len(entry.done)} of {len(entry.folds)} folds" if len(entry.done) < len(entry.folds) else ""
    adapted = "used test-subject data" if entry.test_data_used != "none" else ""
    return "; ".join(filter(None, (partial, adapted)))


def _score_note(block: Block, seeded: bool) -> str:
    guessing = "one independent guess for each subject" if block.of_subjects else "guessing"
    seeds = f"Seeds are averaged within each subject; seed SD is the spread of the mean {block.metric_name}."
    sentences = [
        *_basis(block, _metric_names(block)[:_MOST_SCORES]),
        f"Chance is the accuracy of guessing, with the threshold that {guessing} exceeds at most 5% of the time.",
        f"Sensitivity is the recall of {block.classes[1]}, and specificity that of {block.classes[0]}."
        if len(block.classes) == 2
        else "ROC-AUC, sensitivity, specificity and precision are means of each class against the rest; for a "
        "subject with two classes, the later one is positive.",
        seeds if seeded else "",
    ]
    return " ".join(filter(None, sentences))


def _test_cells(test: PairedTest, p_holm: float, significant: bool) -> list[Cell]:
    tally = f"{test.wins} / {test.ties} / {test.losses}" if not math.isnan(test.p) else UNDEFINED
    texts = [starred_p(p_holm, significant), p_value(test.p), number(test.effect_size, 2), tally]
    return [Cell(number(test.difference), span(test.low, test.high)), *map(Cell, texts)]


def pair_table(block: Block, pairs: list[Pair]) -> Table:
    """The paired tests of these pairs."""
    rows = [
        [
            Cell(pair.a.name),
            Cell(pair.b.name, "" if pair.same_folds else "different folds"),
            Cell(str(len(pair.differences)), "over trials" if pair.unit == "trials" else ""),
            *_test_cells(pair.test, pair.p_holm, pair.significant),
        ]
        for pair in pairs
    ]
    shared = "the predictions for the n subjects" if block.by_subject_level else "the n subjects and the test trials"
    order = "A minus that of B" if block.sign > 0 else "B minus that of A, since lower is better"
    note = f"The {block.metric_name} of {order}, on {shared} that both have."
    if any(pair.resampled for pair in pairs):
        note += " The interval is a paired bootstrap's."
    test = _TEST_NOTE
    if any(pair.resampled and not pair.swaps for pair in pairs):
        test = test.replace("sign-flip permutation test", "paired bootstrap")
    note = f"{preface(block)} {note} {test}".strip()
    title = f"Paired tests on {block.title}"
    if block.baseline:
        title = f"Paired tests against the baseline, {block.baseline.name}, on {block.title}"
        note += " Holm's correction is over these tests alone."
    elif len(pairs) < len(block.pairs):
        title = f"The leader's paired tests on {block.title}"
        note += f" Holm's correction is over all {len(block.pairs)} pairs, of which comparisons.csv has the rest."
    return Table(title, ["Model A", "Model B", "n", *_TEST_HEADER], rows, note, 2)


def combined_table(effects: list[Combined]) -> Table:
    """Of effects under one protocol."""
    rows = [
        [
            *(Cell(entry.name) for entry in effect.entries),
            Cell(listing((f"{name} {number(value)}" for name, value in effect.by_dataset.items()), 20)),
            Cell(str(effect.n_subjects)),
            *_test_cells(effect.test, effect.p_holm, effect.significant),
        ]
        for effect in effects
    ]
    note = "over the n subjects of all the data sets named. Each subject counts once, so larger data sets weigh more."
    title = f"Combined over {'simulated data sets' if effects[0].simulated else 'data sets'}, {effects[0].protocol}"
    header = ["Model A", "Model B", "On each data set", "n", *_TEST_HEADER]
    return Table(title, header, rows, combined_note(effects, f"{note} {_TEST_NOTE}"), 3)


def combined_note(effects: list[Combined], rest: str) -> str:
    """The note of a table of effects: their notices, which difference it is, and the ``rest`` of that sentence."""
    first, names = effects[0].parts[0].a, [metric for effect in effects for metric in effect.metrics]
    order = "A minus B" if all(first.scoring[name].higher_is_better for name in names) else "as the lead of A over B"
    note = f"The difference in {series(map(first.scoring.title, names))}, {order}, {rest}"
    return simulated_note(f"{POOLED} {note}" if first.pooled else note, effects[0].simulated)


def tuning_tables(block: Block) -> list[Table]:
    """What tuning chose, if any entry was tuned: the commonest values of each setting, or the range of many."""
    rows = []
    for entry in block.ranked:
        for setting, values in entry.stored("tuning").groupby("setting", sort=False)["value"]:
            tally, numbers = values.value_counts(), pd.to_numeric(values, errors="coerce")
            chosen = listing((f"{value} ({count(n, 'fold')})" for value, n in tally.items()), 6)
            if len(tally) > 6 and numbers.notna().all():
                chosen = f"median {numbers.median():.3g}, from {numbers.min():.3g} to {numbers.max():.3g}"
            rows.append([Cell(entry.name), Cell(str(setting)), Cell(chosen)])
    title, header = f"Settings chosen by tuning on {block.title}", ["Model", "Setting", "Chosen"]
    return [Table(title, header, rows, preface(block), 3)] if rows else []
