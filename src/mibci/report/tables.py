"""A block's tables, as text that the page, LaTeX and Markdown all show alike."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mibci.analysis.paired import PairedTest
from mibci.analysis.verdicts import NO_DIAGNOSIS, OF_VERDICTS
from mibci.errors import listing
from mibci.report.block import Block
from mibci.report.combined import Combined
from mibci.report.entry import Entry
from mibci.report.outcomes import ALL_METRICS, METRICS
from mibci.report.pairs import Pair
from mibci.report.wording import UNDEFINED, count, number, p_value, series, span

SIMULATED = "Simulated data."
POOLED = "Pooled folds, for comparison only: the test subjects were also trained on."
_TEST_HEADER = ["Difference", "Holm p", "p", "Effect size", "Better / same / worse"]
_TEST_NOTE = (
    "Effect size is Cohen's d of the differences. p is from a two-sided sign-flip permutation test, and * marks a "
    "Holm-corrected p of at most 0.05. The 95% intervals are not corrected."
)


class Cell(NamedTuple):
    """below: an interval or the like, in smaller type."""

    text: str
    below: str = ""


@dataclass(frozen=True)
class Table:
    """The first ``n_names`` columns hold names, and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[Cell]]
    note: str
    n_names: int = 1

    @property
    def has_long_names(self) -> bool:
        return any(len(cell.text) > 32 for row in self.rows for cell in row[: self.n_names])


def preface(block: Block) -> str:
    """What must go with each of the block's tables, wherever it is pasted."""
    return " ".join(
        filter(None, (SIMULATED * block.simulated, POOLED * block.pooled, NO_DIAGNOSIS * block.of_subjects))
    )


def block_tables(block: Block) -> list[Table]:
    return [score_table(block), *([pair_table(block, block.main_pairs)] if block.pairs else [])]


def extra_tables(block: Block) -> list[Table]:
    """Those that are too long, or of too little weight, for a paper."""
    every_pair = [pair_table(block, block.ranked_pairs)] if len(block.main_pairs) < len(block.pairs) else []
    each = [subject_table(block)] if len(block.subject_scores) > 1 and not block.by_verdicts else []
    return every_pair + tuning_tables(block) + each


def score_table(block: Block) -> Table:
    seeded = any(len(entry.seeds) > 1 for entry in block.entries)
    header = ["Model", "n", "Accuracy", "Chance", *(name[0].upper() + name[1:] for name in list(METRICS.values())[1:])]
    rows, prefix = [], OF_VERDICTS * block.of_subjects
    for entry in block.rows:
        estimates = (entry.estimates[prefix + metric] for metric in METRICS)
        accuracy, *scores = (Cell(number(value), span(low, high)) for value, low, high in estimates)
        level, limit = entry.chance(prefix + "accuracy")
        chance = Cell(number(level), "" if math.isnan(limit) else f"≤ {number(limit)}")
        rows.append([Cell(entry.name, _flags(entry)), Cell(str(len(entry.outcomes))), accuracy, chance, *scores])
        if seeded:
            rows[-1].append(Cell(number(entry.seed_spread(block.metric)), count(len(entry.seeds), "seed")))
    title = f"{'Subject-level scores' if block.of_subjects else 'Scores'} on {block.title}"
    return Table(title, header + ["Seed SD"] * seeded, rows, _score_note(block, seeded))


def _flags(entry: Entry) -> str:
    partial = f"{len(entry.done)} of {len(entry.folds)} folds" if len(entry.done) < len(entry.folds) else ""
    return "; ".join(filter(None, (partial, "used test-subject data" * (entry.test_data_used != "none"))))


def _score_note(block: Block, seeded: bool) -> str:
    lone = any(len(entry.outcomes) == 1 for entry in block.entries)
    luck = "one independent guess for each subject" if block.of_subjects else "luck"
    sentences = [
        preface(block),
        "Scores of one verdict for each of n subjects, with 95% intervals over subjects."
        if block.of_subjects
        else f"Means over n subjects, with 95% intervals over subjects{', or over trials where n is 1' * lone}.",
        f"Chance is the accuracy of guessing, with the limit that {luck} exceeds at most 5% of the time.",
        f"Sensitivity is the recall of {block.classes[1]}, and specificity that of {block.classes[0]}."
        if len(block.classes) == 2
        else "ROC-AUC, sensitivity, specificity and precision are means of each class against the rest; for a "
        "subject with two classes, the later one is positive.",
        f"Seeds are averaged within each subject; seed SD is the spread of the mean {block.metric_name}." * seeded,
    ]
    return " ".join(filter(None, sentences))


def _test_cells(test: PairedTest, p_holm: float, significant: bool) -> list[Cell]:
    tally = f"{test.wins} / {test.ties} / {test.losses}" if not math.isnan(test.p) else UNDEFINED
    texts = [p_value(p_holm) + " *" * significant, p_value(test.p), number(test.effect_size, 2), tally]
    return [Cell(number(test.difference), span(test.low, test.high)), *map(Cell, texts)]


def pair_table(block: Block, pairs: list[Pair]) -> Table:
    rows = [
        [
            Cell(pair.a.name),
            Cell(pair.b.name, "different folds" * (not pair.same_folds)),
            Cell(str(len(pair.differences)), "over trials" * (pair.unit == "trials")),
            *_test_cells(pair.test, pair.p_holm, pair.significant),
        ]
        for pair in pairs
    ]
    shared = "the verdicts on the n subjects" if block.by_verdicts else "the n subjects and the test trials"
    note = f"The {block.metric_name} of A minus that of B, on {shared} that both have."
    note = f"{preface(block)} {note} {_TEST_NOTE}".strip()
    title = f"Paired tests on {block.title}"
    if len(pairs) < len(block.pairs):
        title = f"The leader's paired tests on {block.title}"
        note += f" Holm's correction is over all {len(block.pairs)} pairs, of which comparisons.csv has the rest."
    return Table(title, ["Model A", "Model B", "n", *_TEST_HEADER], rows, note, 2)


def combined_table(effects: list[Combined]) -> Table:
    """Of effects under one protocol."""
    rows = [
        [
            *map(Cell, effect.models),
            Cell(listing((f"{name} {number(value)}" for name, value in effect.by_dataset.items()), 20)),
            Cell(str(effect.n_subjects)),
            *_test_cells(effect.test, effect.p_holm, effect.significant),
        ]
        for effect in effects
    ]
    metrics = series(ALL_METRICS[metric] for effect in effects for metric in effect.metrics)
    note = (
        f"{SIMULATED * effects[0].simulated} {POOLED * effects[0].parts[0].a.pooled} The difference in {metrics}, "
        "A minus B, over the n subjects of all the data sets named. "
        f"Each subject counts once, so larger data sets weigh more. {_TEST_NOTE}"
    )
    title = f"Combined over {'simulated ' * effects[0].simulated}data sets, {effects[0].protocol}"
    return Table(title, ["Model A", "Model B", "On each data set", "n", *_TEST_HEADER], rows, " ".join(note.split()), 3)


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


def subject_table(block: Block) -> Table:
    scores = block.subject_scores
    rows = [[Cell(subject), *(Cell(number(value)) for value in values)] for subject, *values in scores.itertuples()]
    header = ["Subject", *(entry.name for entry in block.ranked)]
    return Table(f"Each subject's {block.metric_name} on {block.title}", header, rows, preface(block))
