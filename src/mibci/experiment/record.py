"""What one fold gave, and its rows in the run's tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mibci.analysis.commands import EVENT_COLUMNS, FIGURES, Tally
from mibci.analysis.metrics import ABSTAINED, fold_scores

SCORES = ("accuracy", "balanced_accuracy", "kappa", "roc_auc")
CURVES = ("epoch", "train_loss", "train_accuracy", "valid_loss", "valid_accuracy", "valid_probability")
Rows = list[list[Any]]


@dataclass(frozen=True, kw_only=True)
class Record:
    """Plain values. ``y_true``, ``y_pred`` and ``probabilities`` have an item for each of ``trials``.

    digest: of the fold's trials, as in the plan in ``run.json``. trials: subject, session, run and trial.
    reason: why the fold failed; empty if it did not. tuned: the settings that tuning chose.
    streamed: under ``protocol=pseudo_online``, its rows in that protocol's two tables.
    """

    digest: str
    reason: str = ""
    fit_seconds: float | None = None
    test_data_used: str = "none"
    trials: Rows = field(default_factory=list)
    y_true: list[int] = field(default_factory=list)
    y_pred: list[int] = field(default_factory=list)
    probabilities: list[list[float]] = field(default_factory=list)
    history: list[dict[str, float]] = field(default_factory=list)
    maps: dict[str, list[float]] = field(default_factory=dict)
    features: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, str] = field(default_factory=dict)
    tuned: dict[str, Any] = field(default_factory=dict)
    inner_score: float | None = None
    streamed: dict[str, Rows] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.reason

    def scores(self, subject: str) -> dict[str, float]:
        own = np.array([trial[0] == subject for trial in self.trials])
        return fold_scores(np.array(self.y_true)[own], np.array(self.y_pred)[own], np.array(self.probabilities)[own])


def headers(info: dict[str, Any]) -> dict[str, list[str]]:
    """The columns of each table. ``info`` is the content of ``run.json``."""
    place = ["dataset", "model", "protocol", "subject", "fold", "seed"]
    trial = ["subject", "session", "run", "trial"]
    return {
        "results": [*place, "status", "n_train", "n_test", *SCORES, "fit_seconds", "test_data_used"],
        "predictions": [*trial, "fold", "y_true", "y_pred", *(f"p_{name}" for name in info["classes"])],
        "history": ["subject", "fold", *CURVES],
        "tuning": ["subject", "fold", "setting", "value", "inner_score"],
        "failures": ["subject", "fold", "reason"],
        "pseudo_online": ["subject", "fold", *FIGURES, "n_classes", *Tally._fields],
        "commands": ["subject", "fold", "session", "run", *EVENT_COLUMNS],
    }


def rows(info: dict[str, Any], planned: dict[str, Any], record: Record) -> dict[str, Rows]:
    """A fold's rows in each table. ``planned`` is its item in ``info["folds"]``."""
    number, names = planned["fold"], dict(enumerate(info["classes"])) | {ABSTAINED: ""}
    tested = "+".join(planned["n_test"])
    results = []
    for subject, n_test in planned["n_test"].items():
        scores = record.scores(subject) if record.ok else {}
        place = [info["dataset"], info["model"], info["protocol"], subject, number, info["seed"]]
        outcome = ["ok" if record.ok else "failed", planned["n_train"], n_test, *map(scores.get, SCORES)]
        results.append([*place, *outcome, record.fit_seconds, record.test_data_used])
    predicted = zip(record.trials, record.y_true, record.y_pred, record.probabilities, strict=True)
    return {
        "results": results,
        "predictions": [[*trial, number, names[true], names[said], *p] for trial, true, said, p in predicted],
        "history": [[tested, number, *map(epoch.get, CURVES)] for epoch in record.history],
        "tuning": [[tested, number, name, value, record.inner_score] for name, value in record.tuned.items()],
        "failures": [] if record.ok else [[tested, number, record.reason]],
        "pseudo_online": [[tested, number, *row] for row in record.streamed.get("pseudo_online", ())],
        "commands": [[tested, number, *row] for row in record.streamed.get("commands", ())],
    }
