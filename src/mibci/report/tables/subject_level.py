"""Tables of subject-level predictions."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.subject_entry import SubjectEntry, subject_entries
from mibci.models.decisions import ABSTAINED
from mibci.report.tables.scores import Cell, Table, preface
from mibci.wording import UNDEFINED, count, number, p_value, span

COMBINED_BY = {"sum": "summing their vote weights or probabilities", "majority": "the majority of their decisions"}


def prediction_table(block: Block) -> Table:
    """Each model's subject-level scores, counts by class, and permutation test."""
    entries = subject_entries(block.ranked)
    header = ["Model", "Balanced accuracy on subjects", "Accuracy on subjects", "Accuracy on trials"]
    rows = []
    for entry in entries:
        scores = [entry.estimates[name] for name in ("subject_balanced_accuracy", "subject_accuracy")]
        tallies = [Cell(" / ".join(f"{round(n, 1):g}" for n in tally)) for tally in entry.tallies]
        cells = [Cell(number(value), span(low, high)) for value, low, high in (*scores, entry.trial_accuracy)]
        rows.append([Cell(entry.name), *cells, *tallies, _permutation_cell(entry)])
    note = (
        f"{preface(block)} Each subject gets one prediction: their trials' probabilities are averaged, and their "
        f"folds combined by {COMBINED_BY[entries[0].combine]}. Under each class are its subjects: correct / "
        "abstained / wrong. An abstention counts as wrong. A model that judges whole subjects has no accuracy on "
        "trials. The permutation test is of balanced accuracy, with subjects' labels shuffled and the model refitted."
    )
    if any(len(entry.seeds) > 1 for entry in entries):
        note += " Counts are means over seeds, and the test is of the first seed that has one."
    title = f"Subject-level predictions on {block.title}"
    return Table(title, [*header, *block.classes, "Permutation p"], rows, note)


def _permutation_cell(entry: SubjectEntry) -> Cell:
    if (test := entry.permutation_test) is None:
        return Cell(UNDEFINED, "not run")
    part = "" if test.all_folds else f", {count(test.n_folds, 'fold')}"
    return Cell(p_value(test.p), count(len(test.permuted), "shuffle") + part)


def each_prediction_table(block: Block) -> Table:
    """Each model's prediction for each subject."""
    entries, names = subject_entries(block.ranked), dict(enumerate(block.classes)) | {ABSTAINED: "abstained"}
    rows = []
    for subject in block.subject_scores.index:
        own = [entry.rows[entry.rows["subject"] == subject] for entry in entries]
        label = next(frame["y_true"].iloc[0] for frame in own if len(frame))
        cells = [
            Cell(", ".join(frame["y_pred"].map(names)), number(frame["own"].mean(), 2))
            if len(frame)
            else Cell(UNDEFINED)
            for frame in own
        ]
        rows.append([Cell(subject), Cell(names[label]), *cells])
    note = f"{preface(block)} Below each prediction is the mean probability of the subject's true class."
    header = ["Subject", "True class", *(entry.name for entry in entries)]
    return Table(f"Each subject's prediction on {block.title}", header, rows, note, 2)


def prediction_frame(block: Block) -> pd.DataFrame:
    """The block's rows of ``verdicts.csv``."""
    names, frames = dict(enumerate(block.classes)) | {ABSTAINED: ""}, []
    for entry in subject_entries(block.ranked):
        rows = entry.rows
        columns: dict[str, Any] = entry.labels | {key: rows[key] for key in ("subject", "seed", "n_folds")}
        columns |= {key: rows[key].map(names) for key in ("y_true", "y_pred")}
        columns["trial_accuracy"] = math.nan if entry.whole else rows["trial_accuracy"]
        columns["simulated"] = entry.info["simulated"]
        columns |= {f"p_{name}": p for name, p in zip(block.classes, np.stack(rows["probabilities"]).T, strict=True)}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
