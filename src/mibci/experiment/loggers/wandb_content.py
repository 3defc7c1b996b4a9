"""What a job's W&B run shows."""

import math
from collections.abc import Iterator
from typing import Any

from mibci.experiment.overview import run_scores, subject_scores
from mibci.experiment.plan import Plan
from mibci.experiment.record import Record


def flat_config(plan: Plan) -> dict[str, Any]:
    """The config with dotted keys, and the names by which runs are grouped in W&B's tables."""
    names = {"dataset": plan.job.dataset, "model": plan.job.model, "protocol": plan.job.protocol, "hash": plan.hash}
    return {**dict(_flatten(plan.job.config)), **names}


def _flatten(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def curve_points(prefix: str, record: Record) -> Iterator[dict[str, float]]:
    for epoch in record.history:
        yield {name if name == "epoch" else f"{prefix}/{name}": value for name, value in epoch.items()}


def summary_items(plan: Plan) -> tuple[dict[str, float], dict[str, Any]]:
    """The summary scores, as means over subjects, and the tables and charts."""
    import wandb

    records = list(plan.folder.records().values())
    good = [record for record in records if record.ok]
    scores: dict[str, float] = {"folds_ok": len(good), "folds_failed": len(records) - len(good)}
    if not good:
        return scores, {}
    subjects = subject_scores(good)
    scores |= {name: float(score) for name, score in run_scores(plan.folder).items() if not math.isnan(score)}
    scores["fit_seconds"] = sum(record.fit_seconds or 0 for record in good)
    decided = [pair for record in good for pair in zip(record.y_true, record.y_pred, strict=True) if pair[1] >= 0]
    charts = {
        "subjects": wandb.Table(dataframe=subjects.reset_index()),
        "confusion_matrix": wandb.plot.confusion_matrix(
            y_true=[true for true, _ in decided],
            preds=[said for _, said in decided],
            class_names=plan.folder.info["classes"],
        ),
    }
    return scores, charts
