"""A run at a glance: its scores so far, and which folds are done, failed and missing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.metrics import fold_scores, roc_auc
from mibci.analysis.verdicts import OF_VERDICTS, Verdicts, fold_ballots
from mibci.experiment.folder import RunFolder
from mibci.experiment.record import SCORES, Record
from mibci.protocols.splits import class_belongs_to_subject


def subject_scores(records: Iterable[Record]) -> pd.DataFrame:
    """A row per subject, over all their test trials.

    ROC-AUC is the mean over their folds, as the probabilities of different fits are not on one scale.
    """
    parts = defaultdict(list)
    for record in records:
        subjects = np.array([trial[0] for trial in record.trials])
        columns = [np.array(values) for values in (record.y_true, record.y_pred, record.probabilities)]
        for subject in dict.fromkeys(subjects.tolist()):
            parts[subject].append([column[subjects == subject] for column in columns])
    rows = {}
    for subject, folds in parts.items():
        pooled = [np.concatenate(column) for column in zip(*folds, strict=True)]
        areas = [area for y_true, _, p in folds if not np.isnan(area := roc_auc(y_true, p))]
        rows[subject] = {"n_test": len(pooled[0]), **fold_scores(*pooled)}
        rows[subject]["roc_auc"] = float(np.mean(areas)) if areas else rows[subject]["roc_auc"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["n_test", *SCORES]).rename_axis("subject")


def judges_whole_subjects(info: Mapping[str, Any]) -> bool:
    """Whether the model of this ``run.json`` gives no answers for single trials."""
    return str(info["settings"]["model"].get("_target_")).endswith(".SubjectDecoder")


def run_scores(folder: RunFolder) -> dict[str, float]:
    """The means over subjects, and where the class belongs to the subject the verdicts' scores, as in summary.csv."""
    good = {index: record for index, record in folder.records().items() if record.ok}
    means = subject_scores(good.values())[list(SCORES)].mean().to_dict()
    belongs = folder.info.get("class_of_subject")  # An older run does not say, and its predictions must tell.
    if belongs is False or not good:
        return means
    columns = {index: (np.array([trial[0] for trial in r.trials]), np.array(r.y_true)) for index, r in good.items()}
    if belongs is None and not class_belongs_to_subject(*map(np.concatenate, zip(*columns.values(), strict=True))):
        return means
    found = Verdicts(
        ballot
        for index, r in good.items()
        for ballot in fold_ballots(index, *columns[index], np.array(r.y_pred), np.array(r.probabilities), r.details)
    )
    scores = {name: found.scores[name] for name in SCORES}
    own = scores if judges_whole_subjects(folder.info) else means
    return own | {OF_VERDICTS + name: score for name, score in scores.items()}


@dataclass(frozen=True)
class Status:
    """Folds by name. ``failed`` gives each one's reason."""

    done: list[str]
    failed: dict[str, str]
    missing: list[str]

    @classmethod
    def of(cls, folder: RunFolder, share: Iterable[int] | None = None) -> "Status":
        names = [fold["name"] for fold in folder.info["folds"]]
        records = {names[index]: folder.record(index) for index in (range(len(names)) if share is None else share)}
        return cls(
            done=[name for name, record in records.items() if record and record.ok],
            failed={name: record.reason for name, record in records.items() if record and not record.ok},
            missing=[name for name, record in records.items() if not record],
        )
