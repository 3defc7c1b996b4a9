"""Whether a network plainly had too little training to be judged, going by its stored history."""

import numpy as np
import pandas as pd

from mibci.analysis.comparison.entry import ModelEntry
from mibci.wording import count, percent

# From random weights, EEGNet and ShallowConvNet need a few hundred.
FEWEST_STEPS = 100
# A training accuracy this close to guessing shows that nothing was fitted.
MARGIN = 0.05


def undertrained(entry: ModelEntry) -> str:
    """The sign of it in a typical fold, as what follows the model's name in a sentence; empty if there is none."""
    settings = entry.info["settings"]
    if "trainer" not in settings or (folds := _folds(entry)).empty:
        return ""
    steps, accuracy = int(folds["steps"].median()), folds["accuracy"].median()
    is_pretrained = "pretrain" in settings or entry.runs[0].config["model"].get("pretrained")
    if steps < FEWEST_STEPS and not is_pretrained:
        return f"was trained for only {count(steps, 'step')} in a typical fold"
    if accuracy < 1 / len(entry.info["classes"]) + MARGIN:
        return f"got only {percent(accuracy)} of its own training trials right in a typical fold"
    return ""


def longer_training(entry: ModelEntry) -> str:
    """How to train it for longer."""
    limits = entry.info["settings"].get("training", {})
    if "epochs" in limits and "patience" in limits:
        return "Try training=long, or another model.lr."
    return "Use training=auto or training=long, and leave trainer.max_epochs and early_stopping to it."


def _folds(entry: ModelEntry) -> pd.DataFrame:
    """Each fold's steps, at most, and its best training accuracy."""
    settings, rows = entry.info["settings"], []
    accumulated = settings["trainer"].get("accumulate_grad_batches", 1)
    for run in entry.runs:
        if (history := run.table("history")).empty:
            continue
        sizes = {fold.place: fold.plan["n_train"] for fold in entry.done if fold.run is run}
        each = history.groupby(["subject", "fold"])[["epoch", "train_accuracy"]].max()
        for place, epochs, accuracy in each.itertuples():
            if place in sizes:
                per_epoch = np.ceil(np.ceil(sizes[place] / settings["batch_size"]) / accumulated)
                rows.append((epochs * per_epoch, accuracy))
    return pd.DataFrame(rows, columns=["steps", "accuracy"], dtype=float)
