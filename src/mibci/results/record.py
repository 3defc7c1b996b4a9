"""What one fold gave, and its rows in the run's tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mibci.models.decisions import ABSTAINED
from mibci.results.scores import SCORES, fold_scores
from mibci.wording import typed

CURVES = ("epoch", "train_loss", "train_accuracy", "valid_loss", "valid_accuracy", "valid_probability")
# Under ``protocol=pseudo_online``: a fold's figures, the counts that they come from, and each command or miss.
FIGURES = ("hit_rate", "wrong_rate", "miss_rate", "false_per_minute", "delay", "itr")
COUNTS = (
    "seconds",
    "rest_seconds",
    "n_trials",
    "hits",
    "wrong",
    "misses",
    "repeats",
    "false_commands",
    "delay_seconds",
)
EVENT_COLUMNS = ("time", "cue", "y_true", "y_pred", "status", "opens", "closes")
Rows = list[list[Any]]


@dataclass(frozen=True, kw_only=True)
class Record:
    """What one fold gave, as plain values.

    Attributes
    ----------
    digest : str
        A hash of the fold's trials, as in its plan in ``run.json``.
    reason : str
        Why the fold failed; empty if it did not. ``traceback`` says where.
    warnings : list of str
        What could not be made or kept of a fold that went well.
    trials : list
        Each test trial's subject, session, run and number. ``y_true``, ``y_pred`` and ``probabilities`` follow it.
    tuned : dict
        The settings that tuning chose, with their ``inner_score``.
    streamed : dict
        Under ``protocol=pseudo_online``, its rows in that protocol's two tables.
    hardware : dict
        The machine that fitted it; see ``Run.hardware``. Earlier releases left it empty.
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
    traceback: str = ""
    warnings: list[str] = field(default_factory=list)
    hardware: dict[str, Any] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.reason

    def scores(self, subject: str) -> dict[str, float]:
        own = np.array([trial[0] == subject for trial in self.trials])
        return fold_scores(np.array(self.y_true)[own], np.array(self.y_pred)[own], np.array(self.probabilities)[own])


def _cell(setting: Any) -> Any:
    """A list or null is written as it would be typed."""
    return typed(setting) if isinstance(setting, list | None) else setting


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
        "pseudo_online": ["subject", "fold", *FIGURES, "n_classes", *COUNTS],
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
        "tuning": [[tested, number, name, _cell(value), record.inner_score] for name, value in record.tuned.items()],
        "failures": [] if record.ok else [[tested, number, record.reason]],
        "pseudo_online": [[tested, number, *row] for row in record.streamed.get("pseudo_online", ())],
        "commands": [[tested, number, *row] for row in record.streamed.get("commands", ())],
    }


def history_columns(history: Iterable[Mapping[str, float]]) -> set[str]:
    """The names that were logged besides ``CURVES``. Older records hold a ``train_probability``, never shown."""
    return {name for epoch in history for name in epoch} - {*CURVES, "train_probability"}


def history_rows(planned: dict[str, Any], history: Iterable[Mapping[str, float]], logged: Sequence[str]) -> Rows:
    """A fold's rows of ``history.csv``, which has a further column for each name in ``logged``."""
    return [["+".join(planned["n_test"]), planned["fold"], *map(epoch.get, (*CURVES, *logged))] for epoch in history]
