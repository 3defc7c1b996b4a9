"""SSVEP as a means of control: transfer rates, false activations, and the length of the window."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.optimize import linear_sum_assignment
from scipy.stats import binomtest

from mibci.analysis.comparison.block import Block
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.metrics import transfer_rate
from mibci.data.ssvep import Roles
from mibci.models.decisions import ABSTAINED
from mibci.report.figures import canvas
from mibci.report.figures.canvas import Looks, Plot
from mibci.report.sections.base import Section
from mibci.report.sections.topic import DatasetResults
from mibci.report.tables.scores import Cell, Table, preface
from mibci.wording import number, series

# Seconds that a user needs to turn to the next target.
GAZE_SHIFT = 1.5
# A pairing is the best of many, so it must beat the declared one by far more than chance.
SWAP_P = 1e-4
_PER_TRIAL = ("y_pred", "confidence", "alpha", "rejected")
_PER_FOLD = ("seconds", "threshold", "alpha_threshold")
_SHARES = {
    "false_activations": "False activations",
    "wrong_targets": "Wrong",
    "missed_targets": "Missed",
    "rejected": "Rejected",
}
Frames = Mapping[ModelEntry, pd.DataFrame]
MOST_SUBJECTS = 11
_LABELS = {
    "accuracy": "Accuracy",
    "itr": "ITR (bits/min)",
    "false_activations": "False activations",
    "wrong_targets": "Wrong commands",
    "missed_targets": "Missed targets",
}
_WINDOW = "Window (s)"
_THRESHOLD: dict[str, Any] = {"color": canvas.INK, "linestyle": "--"}


def read_windows(entry: ModelEntry) -> tuple[Roles, pd.DataFrame] | None:
    """A row per seed, test trial and length of window; ``None`` for a model that stored none."""
    roles, rows = None, []
    for fold, stored in entry.fold_extras("details"):
        if not (details := stored.get("flicker")):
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


def whole_trials(entry: ModelEntry) -> pd.DataFrame:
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


def sections(results: DatasetResults) -> Iterator[Section]:
    """One for each block in which an SSVEP decoder stored its window lengths."""
    for block in results.blocks:
        stored = {entry: found for entry in block.ranked if (found := read_windows(entry))}
        if not stored:
            continue
        roles, windows = next(iter(stored.values()))[0], {entry: frame for entry, (_, frame) in stored.items()}
        tables = {
            entry: rates(windows[entry] if entry in windows else whole_trials(entry), roles) for entry in block.ranked
        }
        rows = [pd.DataFrame({**entry.labels, **table}) for entry, table in tables.items()]
        yield Section(
            f"{block.title}, control",
            f"{block.dataset} {block.protocol}",
            [_table(block, tables, _swap_caution(block, windows, roles))],
            list(_plots(block, windows, tables, roles, results.looks)),
            frames={"ssvep_windows": pd.concat(rows, ignore_index=True)},
        )


def _swap_caution(block: Block, windows: Frames, roles: Roles) -> str:
    for entry, frame in windows.items():
        if moved := swapped_targets(frame, roles):
            pairs = series([f"{block.classes[true]} for {block.classes[said]}" for true, said in moved.items()])
            cause = f"The stimulus frequencies may be mixed up: {entry.name} takes {pairs}."
            return f"{cause} Check data.events and data.frequencies."
    return ""


def _table(block: Block, tables: Frames, caution: str) -> Table:
    rows = []
    for entry, table in tables.items():
        means = table.drop(columns="subject").groupby("seconds").mean()
        whole, speeds = means.iloc[-1], (f"{means[key].iloc[-1]:.1f}" for key in ("itr", "itr_without_gaze_shift"))
        texts = [entry.name, f"{means.index[-1]:.3g}", number(whole["accuracy"]), *speeds]
        rows.append([Cell(text) for text in (*texts, *(number(whole[column]) for column in _SHARES))])
    header = ["Model", "Window (s)", "Accuracy", "ITR", "Bare ITR", *_SHARES.values()]
    note = (
        f"{caution} Means over subjects. "
        f"ITR is in bits a minute (Wolpaw et al., 1998), with N = {len(block.classes)} classes "
        f"and T = the window + {GAZE_SHIFT:g} s for the shift of gaze; bare ITR has T = the window. False activations "
        "are the no-control trials that gave a command. Of the target trials, wrong ones gave another command and "
        f"missed ones none. Rejected trials were over the amplitude limit. {preface(block)}"
    )
    return Table(f"Control on {block.title}", header, rows, note.strip())


def _plots(block: Block, windows: Frames, tables: Frames, roles: Roles, looks: Looks) -> Iterator[Plot]:
    if any(table["seconds"].nunique() > 1 for table in tables.values()):
        yield by_subject(block, tables, "accuracy", looks)
        yield by_subject(block, tables, "itr", looks)
        if roles.no_control is not None:
            yield errors(block, tables, looks)
    gated = {entry: frame for entry, frame in windows.items() if frame["threshold"].notna().any()}
    if gated and roles.no_control is not None:
        yield confidence(block, gated, roles)
    if roles.eyes_closed is not None:
        yield alpha(block, *max(windows.items(), key=lambda item: item[1]["seconds"].nunique()), roles)


def _means(axes: Axes, tables: Frames, column: str, looks: Looks, subject: str | None = None) -> None:
    for entry, table in tables.items():
        own = table if subject is None else table[table["subject"] == subject]
        means = own.groupby("seconds")[column].mean()
        axes.plot(means.index, means, markersize=3, clip_on=False, **looks(entry))
    axes.set_xlabel(_WINDOW)


def by_subject(block: Block, tables: Frames, column: str, looks: Looks) -> Plot:
    """Accuracy or transfer rate against window length, on average and for each subject."""
    subjects = list(dict.fromkeys(subject for entry in tables for subject in entry.outcomes))
    shown: list[str | None] = [None, *subjects[:MOST_SUBJECTS]] if len(subjects) > 1 else [None]
    n_columns = 3 if len(shown) in (3, 5, 6, 9) else 4
    width = canvas.PAGE if len(shown) > 1 else canvas.COLUMN
    figure, panels = canvas.panels(len(shown), n_columns, 1.7, width, sharey=True)
    for axes, subject in zip(panels, shown, strict=True):
        _means(axes, tables, column, looks, subject)
        axes.set_title("Mean over subjects" if subject is None else canvas.wrap(f"Subject {subject}", 28, 1))
        if column == "accuracy":
            axes.axhline(1 / len(block.classes), color=canvas.FAINT, linestyle=":", linewidth=0.8)
    for axes in panels[::n_columns]:
        axes.set_ylabel(_LABELS[column])
    panels[0].set_ylim(0, 1 if column == "accuracy" else None)
    canvas.add_legend(figure, looks.keys(list(tables)))
    caption = "Each window is the start of the same test trials, and has its own fit and thresholds. "
    caption += (
        "The dotted line is one over the number of classes."
        if column == "accuracy"
        else f"N = {len(block.classes)} classes, and T = the window + {GAZE_SHIFT:g} s for the shift of gaze."
    )
    if len(subjects) > MOST_SUBJECTS:
        caption += f" The first {MOST_SUBJECTS} subjects are shown; ssvep_windows.csv has all."
    title = f"{'Accuracy' if column == 'accuracy' else 'Information transfer rate'} against window length"
    return canvas.finish(figure, block, f"window {column}", title, caption)


def errors(block: Block, tables: Frames, looks: Looks) -> Plot:
    """Each kind of error against window length."""
    columns = ["false_activations", "wrong_targets", "missed_targets"]
    figure, panels = canvas.panels(len(columns), len(columns), 1.9, canvas.PAGE, sharey=True)
    for axes, column in zip(panels, columns, strict=True):
        _means(axes, tables, column, looks)
        axes.set_title(_LABELS[column])
    panels[0].set(ylabel="Share of trials", ylim=(0, None))
    canvas.add_legend(figure, looks.keys(list(tables)))
    caption = (
        "Means over subjects. False activations are of the no-control trials, and the others of the target trials."
    )
    return canvas.finish(figure, block, "window errors", "Errors against window length", caption)


def _spread(axes: Axes, windows: pd.DataFrame, column: str, sets: Sequence[pd.Series], threshold: str) -> None:
    """The median and quartiles of each set of trials, and the median threshold."""
    for place, rows in enumerate(sets):
        values = windows[rows].groupby("seconds")[column]
        low, middle, high = (values.quantile(share) for share in (0.25, 0.5, 0.75))
        axes.plot(middle.index, middle, markersize=3, **canvas.look(place))
        axes.vlines(middle.index, low, high, color=canvas.look(place)["color"], alpha=0.25, linewidth=5)
    medians = windows.dropna(subset=threshold).groupby("seconds")[threshold].median()
    axes.plot(medians.index, medians, marker="_", **_THRESHOLD)
    axes.set_xlabel(_WINDOW)


def _keys(*names: str) -> list[tuple[str, dict[str, Any]]]:
    return [*((name, canvas.look(place)) for place, name in enumerate(names)), ("Threshold", _THRESHOLD)]


def confidence(block: Block, windows: Frames, roles: Roles) -> Plot:
    """The confidence on target and no-control trials, against window length."""
    width = canvas.PAGE if len(windows) > 1 else canvas.COLUMN
    figure, panels = canvas.panels(len(windows), 3, 1.9, width, sharey=True)
    for axes, (entry, frame) in zip(panels, windows.items(), strict=True):
        sets = [frame["y_true"].isin(roles.targets), frame["y_true"] == roles.no_control]
        _spread(axes, frame, "confidence", sets, "threshold")
        axes.set_title(canvas.wrap(entry.name, 36, 2))
    for axes in panels[::3]:
        axes.set_ylabel("Confidence, (a − b) / a")
    panels[0].set_ylim(0, None)
    canvas.add_legend(figure, _keys("Targets", "No-control"))
    caption = "Medians and quartiles of the test trials, and the median of the thresholds that the folds used."
    return canvas.finish(figure, block, "window confidence", "Confidence against window length", caption)


def alpha(block: Block, entry: ModelEntry, windows: pd.DataFrame, roles: Roles) -> Plot:
    """Alpha power with eyes open and closed, against window length."""
    figure = canvas.new_figure(2.3)
    axes = figure.subplots()
    closed = windows["y_true"] == roles.eyes_closed
    _spread(axes, windows, "alpha", [~closed, closed], "alpha_threshold")
    axes.set(ylabel="Power at 10–12 Hz (µV²/Hz)", ylim=(0, None))
    canvas.add_legend(figure, _keys("Eyes open", "Eyes closed"))
    caption = f"Medians and quartiles of the test trials of {entry.name}, and the median of its folds' thresholds."
    return canvas.finish(figure, block, "window alpha", "Alpha power against window length", caption)
