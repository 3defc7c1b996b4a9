"""The few charts that go to W&B: a job's mean curves and scores, and a sweep's comparison."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from mibci.analysis.comparison.grouping import group_by
from mibci.analysis.comparison.summary import Summary, run_scores, subject_scores
from mibci.experiment.plan import Plan
from mibci.results.record import Record
from mibci.wording import simulated_marked

History = Sequence[dict[str, float]]
CURVES = "curves"
# Whatever else a model logs is in history.csv, which is stored with the run.
_MOST_CHARTS = 12


def mean_curves(histories: Iterable[History]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By epoch, the mean and the standard deviation over folds of each logged value.

    They end where fewer than half of the folds were still training, since the rest would bend them by selection.
    """
    frame = pd.DataFrame([row for history in histories for row in history], dtype=float)
    if frame.empty:
        return frame, frame
    epochs = frame.drop(columns="train_probability", errors="ignore").dropna(axis=1, how="all").groupby("epoch")
    common = epochs.size() >= epochs.size().max() / 2
    means = epochs.mean()[common]
    charts = list(group_by(means.columns, _measure).values())[:_MOST_CHARTS]
    names = [name for chart in charts for name in chart]
    return means[names], epochs.std()[common][names]


def _measure(name: str) -> str:
    """The chart of a logged value. Training and validation share one, and so do the rates of all optimizers."""
    is_rate = name in ("lr", "learning_rate") or (name.startswith("lr-") and not name.endswith(("momentum", "decay")))
    return "learning_rate" if is_rate else re.sub(r"^(train|valid|val)[_/]", "", name)


def curve_charts(histories: Sequence[History]) -> dict[str, Any]:
    """A chart for each measure, with its mean over the folds so far, and a standard deviation to either side."""
    import wandb

    (means, spreads), charts = mean_curves(histories), {}
    for measure, names in group_by(means.columns, _measure).items():
        lines = {}
        for name in names:
            lines[name] = means[name]
            if (spreads[name] > 1e-12).any():
                lines |= {f"{name} + SD": means[name] + spreads[name], f"{name} − SD": means[name] - spreads[name]}
        lines = {name: line.dropna() for name, line in lines.items()}
        charts["training/" + re.sub(r"[^\w.-]+", "_", measure)] = wandb.plot.line_series(
            xs=[line.index.tolist() for line in lines.values()],
            ys=[line.tolist() for line in lines.values()],
            keys=list(lines),
            title=f"{measure}, mean over folds",
            xname="epoch",
            split_table=True,
        )
    return charts


def curve_points(prefix: str, record: Record) -> Iterator[dict[str, float]]:
    """A history's epochs as rows for W&B, with each value's name under ``prefix``."""
    for epoch in record.history:
        yield {name if name == "epoch" else f"{prefix}/{name}": x for name, x in epoch.items() if not math.isnan(x)}


def summary_items(plan: Plan) -> tuple[dict[str, float], dict[str, Any]]:
    """The summary scores, as means over subjects, and the tables and charts."""
    import wandb

    records = list(plan.run.records().values())
    good = [record for record in records if record.ok]
    scores: dict[str, float] = {"folds_ok": len(good), "folds_failed": len(records) - len(good)}
    if not good:
        return scores, {}
    subjects = subject_scores(plan.run).rename_axis("subject").reset_index()
    scores |= {name: float(score) for name, score in run_scores(plan.run).items() if not math.isnan(score)}
    scores["fit_seconds"] = sum(record.fit_seconds or 0 for record in good)
    charts: dict[str, Any] = {
        "subjects": wandb.Table(dataframe=subjects),
        "accuracy_by_subject": _bars(subjects, "subject", "accuracy", "Accuracy by subject"),
    }
    if decided := [pair for record in good for pair in zip(record.y_true, record.y_pred, strict=True) if pair[1] >= 0]:
        charts["confusion_matrix"] = wandb.plot.confusion_matrix(
            y_true=[true for true, _ in decided],
            preds=[said for _, said in decided],
            class_names=plan.run.info["classes"],
        )
    return scores, charts


def _bars(frame: pd.DataFrame, label: str, value: str, title: str) -> Any:
    import wandb

    return wandb.plot.bar(wandb.Table(dataframe=frame[[label, value]]), label, value, title=title, split_table=True)


def comparison_items(results: Summary) -> dict[str, Any]:
    """One chart of every model's score, and the report's tables of scores and paired tests."""
    import wandb

    rows = []
    for block in results.blocks:
        place = f"{block.title}, {block.metric_name}: " if len(results.blocks) > 1 else ""
        rows += [(place + entry.name, entry.estimates[block.metric].value) for entry in block.ranked]
    first = results.blocks[0]
    title = (
        "Scores"
        if len(results.blocks) > 1
        else simulated_marked(f"{first.title}: {first.metric_name}", first.simulated)
    )
    items = {"comparison": _bars(pd.DataFrame(rows, columns=["model", "score"]), "model", "score", title)}
    tables = {"scores": results.summary, "paired_tests": results.comparisons}
    return items | {name: wandb.Table(dataframe=frame) for name, frame in tables.items() if len(frame)}
