"""SSVEP as a means of control: transfer rates, false activations, and the length of the window."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mibci.data.flicker import Roles
from mibci.report.block import Block
from mibci.report.figures.canvas import Looks, Plot
from mibci.report.section import Section
from mibci.report.tables import Cell, Table, preface
from mibci.report.topics import _flicker_plots as plots
from mibci.report.topics._flicker_results import GAZE_SHIFT, rates, read_windows, swapped_targets, whole_trials
from mibci.report.wording import number, series

_SHARES = {
    "false_activations": "False activations",
    "wrong_targets": "Wrong",
    "missed_targets": "Missed",
    "rejected": "Rejected",
}


def sections(blocks: Sequence[Block], looks: Looks) -> Iterator[Section]:
    for block in blocks:
        stored = {entry: found for entry in block.ranked if (found := read_windows(entry))}
        if not stored:
            continue
        roles, windows = next(iter(stored.values()))[0], {entry: frame for entry, (_, frame) in stored.items()}
        tables = {
            entry: rates(windows[entry] if entry in windows else whole_trials(entry), roles) for entry in block.ranked
        }
        rows = [
            pd.DataFrame({"dataset": entry.dataset, "protocol": entry.protocol, "model": entry.model, **table})
            for entry, table in tables.items()
        ]
        yield Section(
            f"{block.title}, control",
            f"{block.dataset} {block.protocol}",
            [_table(block, tables, _swap_caution(block, windows, roles))],
            list(_plots(block, windows, tables, roles, looks)),
            frames={"ssvep_windows": pd.concat(rows, ignore_index=True)},
        )


def _swap_caution(block: Block, windows: plots.Frames, roles: Roles) -> str:
    for entry, frame in windows.items():
        if moved := swapped_targets(frame, roles):
            pairs = series([f"{block.classes[true]} for {block.classes[said]}" for true, said in moved.items()])
            return (
                f"The frequencies may be mixed up: {entry.name} takes {pairs}. Check data.events and data.frequencies."
            )
    return ""


def _table(block: Block, tables: plots.Frames, caution: str) -> Table:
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


def _plots(block: Block, windows: plots.Frames, tables: plots.Frames, roles: Roles, looks: Looks) -> Iterator[Plot]:
    if any(table["seconds"].nunique() > 1 for table in tables.values()):
        yield plots.by_subject(block, tables, "accuracy", looks)
        yield plots.by_subject(block, tables, "itr", looks)
        if roles.no_control is not None:
            yield plots.errors(block, tables, looks)
    gated = {entry: frame for entry, frame in windows.items() if frame["threshold"].notna().any()}
    if gated and roles.no_control is not None:
        yield plots.confidence(block, gated, roles)
    if roles.eyes_closed is not None:
        yield plots.alpha(block, *max(windows.items(), key=lambda item: item[1]["seconds"].nunique()), roles)
