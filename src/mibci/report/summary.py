"""A study's results as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.paired import PairedTest
from mibci.analysis.verdicts import COMBINATIONS
from mibci.errors import InputError, check_choice
from mibci.experiment.study import Run
from mibci.report.block import Block, is_uneven
from mibci.report.combined import Combined
from mibci.report.combined import combine as combine_effects
from mibci.report.entry import Entry
from mibci.report.grouping import comparable_entries, group_by
from mibci.report.outcomes import METRICS
from mibci.report.pairs import SUMS, Pair
from mibci.report.subject_entry import SubjectEntry

_TEST = ["difference", "difference_low", "difference_high", "p", "p_holm", "effect_size", "wins", "ties", "losses"]
_PAIR = ["dataset", "protocol", "model_a", "model_b", "n_subjects", *_TEST, "metric"]


@dataclass(frozen=True, eq=False)
class Summary:
    """docs/report.md describes the columns. metric: the one that was asked for, if any."""

    blocks: list[Block]
    metric: str | None = None

    @property
    def entries(self) -> list[Entry]:
        return [entry for block in self.blocks for entry in block.entries]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per data set, protocol and model variant."""
        return simulated_last(pd.DataFrame([_entry_row(entry) for entry in self.entries]))

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row per pair of model variants on one data set under one protocol."""
        rows = [_pair_row(block, pair) for block in self.blocks for pair in block.pairs]
        return pd.DataFrame(rows, columns=[*_PAIR, "unit", "n_trials", "same_trials", "same_folds", "simulated"])

    @cached_property
    def effects(self) -> list[Combined]:
        return combine_effects(self.blocks)

    @cached_property
    def combined(self) -> pd.DataFrame:
        """A row per pair of models that ran on several data sets."""
        return pd.DataFrame([_combined_row(effect) for effect in self.effects], columns=[*_PAIR, "simulated"])

    @cached_property
    def subjects(self) -> pd.DataFrame:
        """A row per row of ``summary`` and subject, with seeds averaged."""
        rows = [
            [e.dataset, e.protocol, e.model, subject, len(e.tested[subject]), *scores, e.info["simulated"]]
            for e in self.entries
            for subject, *scores in e.scores.itertuples()
        ]
        return pd.DataFrame(
            rows, columns=["dataset", "protocol", "model", "subject", "n_trials", *METRICS, "simulated"]
        )


def summarise(runs: Sequence[Run], metric: str | None = None, combine: str = "sum") -> Summary:
    """Score and compare runs.

    metric: by default accuracy, or balanced accuracy on a data set with uneven classes.
    combine: how the folds of one subject give a verdict, where the class belongs to the subject.
    """
    check_choice("combine", combine, COMBINATIONS)
    if metric is not None:
        check_choice("metric", metric, METRICS)
    if not runs:
        raise InputError("There is no run to summarise.\nGive the runs that find_runs found in a study folder.")
    blocks = []
    for same_data in group_by(comparable_entries(runs, combine), lambda entries: entries[0].dataset).values():
        uneven = is_uneven([entry for entries in same_data for entry in entries])
        asked = None if same_data[0][0].of_subjects and metric not in SUMS else metric
        blocks += [Block(entries, asked or ("balanced_accuracy" if uneven else "accuracy")) for entries in same_data]
    return Summary(blocks, metric)


def simulated_last(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of different kinds bring columns of their own, but every table ends with the same one."""
    return frame[sorted(frame.columns, key=lambda name: name == "simulated")]


def _entry_row(entry: Entry) -> dict[str, Any]:
    row: dict[str, Any] = {"dataset": entry.dataset, "protocol": entry.protocol, "model": entry.model}
    row["n_subjects"] = len(entry.outcomes)
    for metric, estimate in entry.estimates.items():
        row |= dict(zip((metric, f"{metric}_low", f"{metric}_high"), estimate, strict=True))
    row["chance"], row["chance_limit"] = entry.chance("accuracy")
    row["balanced_chance"], row["balanced_chance_limit"] = entry.chance("balanced_accuracy")
    row |= {
        "unit": "trials" if len(entry.outcomes) == 1 and not entry.of_subjects else "subjects",
        "n_trials": entry.n_trials,
        "n_seeds": len(entry.seeds),
        "accuracy_seed_sd": entry.seed_spread("accuracy"),
        "abstained": entry.abstained,
        "fit_seconds": entry.fit_seconds,
        "n_folds": len(entry.folds),
        "n_failed": len(entry.failed),
        "n_missing": len(entry.missing),
        "test_data_used": entry.test_data_used,
        "simulated": entry.info["simulated"],
    }
    return row | _subject_cells(entry) if isinstance(entry, SubjectEntry) else row


def _subject_cells(entry: SubjectEntry) -> dict[str, Any]:
    test = entry.permutation_test
    names = ("trial_accuracy", "trial_accuracy_low", "trial_accuracy_high")
    return dict(zip(names, entry.trial_accuracy, strict=True)) | {
        "trial_balanced_accuracy": entry.trial_balanced_accuracy,
        "folds_combined_by": entry.combine,
        "permutation_p": test.p if test else np.nan,
        "n_permutations": len(test.permuted) if test else 0,
    }


def _test_cells(test: PairedTest, p_holm: float) -> list[float]:
    return [test.difference, test.low, test.high, test.p, p_holm, test.effect_size, test.wins, test.ties, test.losses]


def _pair_row(block: Block, pair: Pair) -> list[Any]:
    protocol = pair.a.protocol if pair.a.protocol == pair.b.protocol else block.protocol
    place = [block.dataset, protocol, pair.a.model, pair.b.model, len(pair.differences)]
    basis = [pair.metric, pair.unit, pair.n_trials, pair.same_trials, pair.same_folds, block.simulated]
    return [*place, *_test_cells(pair.test, pair.p_holm), *basis]


def _combined_row(effect: Combined) -> list[Any]:
    place = [" + ".join(effect.by_dataset), effect.protocol, *effect.models, effect.n_subjects]
    return [*place, *_test_cells(effect.test, effect.p_holm), " + ".join(effect.metrics), effect.simulated]
