"""What the SSVEP decoders stored about each length of window, joined to the true classes."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.stats import binomtest

from mibci.analysis.information import transfer_rate
from mibci.analysis.metrics import ABSTAINED
from mibci.data.flicker import Roles
from mibci.report.entry import Entry

# Seconds that a user needs to turn to the next target.
GAZE_SHIFT = 1.5
# A pairing is the best of many, so it must beat the declared one by far more than luck.
SWAP_P = 1e-4
_PER_TRIAL = ("y_pred", "confidence", "alpha", "rejected")
_PER_FOLD = ("seconds", "threshold", "alpha_threshold")


def read_windows(entry: Entry) -> tuple[Roles, pd.DataFrame] | None:
    """A row per seed, test trial and length of window; ``None`` for a model that stored none."""
    stored = {run: run.extra("details") or {} for run in entry.runs}
    roles, rows = None, []
    for fold in entry.done:
        if not (details := stored[fold.run].get(fold.plan["name"], {}).get("flicker")):
            continue
        roles = Roles(**details["roles"])
        truth = {
            (subject, *trial): label
            for subject, outcome in fold.outcomes.items()
            for trial, label in zip(outcome.trials, outcome.y_true, strict=True)
        }
        for window in details["windows"]:
            shared = [window[key] for key in _PER_FOLD]
            each = zip(details["trials"], *(window[key] for key in _PER_TRIAL), strict=True)
            rows += [(trial[0], truth[tuple(trial)], *values, *shared) for trial, *values in each]
    if roles is None:
        return None
    frame = pd.DataFrame(rows, columns=["subject", "y_true", *_PER_TRIAL, *_PER_FOLD])
    return roles, frame.astype(dict.fromkeys(_PER_FOLD, float))


def whole_trials(entry: Entry) -> pd.DataFrame:
    """The same rows for any other model, from its predictions."""
    frames = [
        pd.DataFrame({"subject": subject, "y_true": outcome.y_true, "y_pred": outcome.y_pred})
        for subject, seeds in entry.outcomes.items()
        for outcome in seeds.values()
    ]
    return pd.concat(frames).assign(seconds=entry.info["n_times"] / entry.info["sfreq"], rejected=np.nan)


def rates(windows: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """A row per subject and length of window. A rate is undefined where there is no trial that it is about."""
    true, said = windows["y_true"], windows["y_pred"]
    silent = (said == ABSTAINED) | (said == roles.no_control)
    aimed = true.isin(roles.targets)
    each = pd.DataFrame(
        {
            "accuracy": true == said,
            "false_activations": (~silent).where(true == roles.no_control),
            "wrong_targets": (~silent & (true != said)).where(aimed),
            "missed_targets": silent.where(aimed),
            "rejected": windows["rejected"],
        },
        dtype=float,
    )
    table = each.groupby([windows["subject"].to_numpy(), windows["seconds"].to_numpy()], sort=False).mean()
    table = table.rename_axis(["subject", "seconds"]).reset_index().assign(n_classes=roles.n_classes)
    for column, pause in (("itr", GAZE_SHIFT), ("itr_without_gaze_shift", 0)):
        table[column] = [
            transfer_rate(roles.n_classes, row.accuracy, row.seconds + pause) for row in table.itertuples()
        ]
    return table


def swapped_targets(windows: pd.DataFrame, roles: Roles) -> dict[int, int]:
    """The targets that are decoded as another, if pairing them so fits the whole trials clearly better."""
    whole, targets = windows[windows["seconds"] == windows["seconds"].max()], list(roles.targets)
    counts = pd.crosstab(whole["y_true"], whole["y_pred"]).reindex(index=targets, columns=targets, fill_value=0)
    pairs = zip(*linear_sum_assignment(counts, maximize=True), strict=True)
    moved = {targets[true]: targets[said] for true, said in pairs if true != said}
    gained = sum(int(counts.loc[true, said]) for true, said in moved.items())
    lost = sum(int(counts.loc[true, true]) for true in moved)
    return moved if gained and binomtest(gained, gained + lost, alternative="greater").pvalue < SWAP_P else {}
