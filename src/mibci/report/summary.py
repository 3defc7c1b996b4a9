"""A study's results as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.paired import PairedTest
from mibci.analysis.verdicts import COMBINATIONS, OF_VERDICTS
from mibci.errors import InputError, check_choice
from mibci.experiment.study import Run
from mibci.report.block import Block, is_uneven
from mibci.report.combined import Combined
from mibci.report.combined import combine as combine_effects
from mibci.report.entry import Entry
from mibci.report.grouping import comparable_entries, group_by
from mibci.report.outcomes import ALL_METRICS, METRICS
from mibci.report.pairs import SUMS, Pair
from mibci.report.subject_entry import SubjectEntry, has_unequal_groups, subject_entries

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
            for subject, *scores in e.scores[list(METRICS)].itertuples()
        ]
        return pd.DataFrame(
            rows, columns=["dataset", "protocol", "model", "subject", "n_trials", *METRICS, "simulated"]
        )


def summarise(runs: Sequence[Run], metric: str | None = None, combine: str = "sum") -> Summary:
    """Score and compare runs.

    metric: by default accuracy, or balanced accuracy on a data set with uneven classes. It is that of the subjects'
    verdicts, such as subject_accuracy, for models of whole subjects and under leave_pair_out.
    combine: how the folds of one subject give a verdict, where the class belongs to the subject.
    """
    check_choice("combine", combine, COMBINATIONS)
    if metric is not None:
        check_choice("metric", metric, ALL_METRICS)
    if not runs:
        raise InputError("There is no run to summarise.\nGive the runs that find_runs found in a study folder.")
    blocks = []
    for same_data in group_by(comparable_entries(runs, combine), lambda entries: entries[0].dataset).values():
        everything = [entry for entries in same_data for entry in entries]
        blocks += [Block(entries, _ranking_metric(entries, everything, metric)) for entries in same_data]
    if metric and metric not in METRICS and not any(block.of_subjects for block in blocks):
        raise InputError(
            f"{metric} needs data whose class belongs to the subject, but these subjects have trials of several "
            f"classes.\nUse {metric.removeprefix(OF_VERDICTS)}."
        )
    return Summary(blocks, metric)


def _ranking_metric(entries: list[Entry], same_data: list[Entry], asked: str | None) -> str:
    """The score that was asked for, as far as these entries allow. same_data: those under every protocol."""
    plain, people = asked and asked.removeprefix(OF_VERDICTS), subject_entries(entries)
    if people and (plain != asked or any(entry.whole or entry.uses("LeavePairOut") for entry in people)):
        usual = "balanced_accuracy" if has_unequal_groups(same_data) else "accuracy"
        return OF_VERDICTS + (plain if plain and plain in SUMS else usual)
    return plain or ("balanced_accuracy" if is_uneven(same_data) else "accuracy")


def simulated_last(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of different kinds bring columns of their own, but every table ends with the same one."""
    return frame[sorted(frame.columns, key=lambda name: name == "simulated")]


def _entry_row(entry: Entry) -> dict[str, Any]:
    row: dict[str, Any] = {"dataset": entry.dataset, "protocol": entry.protocol, "model": entry.model}
    row["n_subjects"] = len(entry.outcomes)
    row |= _score_cells(entry) | {
        "unit": "trials" if len(entry.outcomes) == 1 else "subjects",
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


def _score_cells(entry: Entry, prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for metric in (prefix + name for name in METRICS):
        cells |= dict(zip((metric, f"{metric}_low", f"{metric}_high"), entry.estimates[metric], strict=True))
    for start in (prefix, f"{prefix}balanced_"):
        cells[f"{start}chance"], cells[f"{start}chance_limit"] = entry.chance(f"{start}accuracy")
    return cells


def _subject_cells(entry: SubjectEntry) -> dict[str, Any]:
    test = entry.permutation_test
    return _score_cells(entry, OF_VERDICTS) | {
        "subject_abstained": entry.subject_abstained,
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
