"""A study's results as tables."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mibci.analysis.comparison.block import Block, is_uneven
from mibci.analysis.comparison.combined import Combined
from mibci.analysis.comparison.combined import combine as combine_effects
from mibci.analysis.comparison.entry import ModelEntry
from mibci.analysis.comparison.grouping import comparable_entries, group_by
from mibci.analysis.comparison.naming import find_baselines, give_display_names
from mibci.analysis.comparison.pairs import SUMS, Pair
from mibci.analysis.comparison.subject_entry import SubjectEntry, has_unequal_groups, subject_entries
from mibci.analysis.metric import Metric
from mibci.analysis.paired import PairedTest
from mibci.analysis.scoring import Scoring
from mibci.analysis.subject_level import COMBINATIONS, SUBJECT_LEVEL
from mibci.console import warn
from mibci.errors import InputError, check_choice
from mibci.plugins import Failures, Folders, config_folders, declarations, installed_folders
from mibci.results.run import Run
from mibci.results.scores import SCORES

TABLES = ("summary", "comparisons", "subjects", "combined", "sample_sizes")
_TEST = ["difference", "difference_low", "difference_high", "p", "p_holm", "effect_size", "wins", "ties", "losses"]
_PAIR = ["dataset", "protocol", "model_a", "model_b", "n_subjects", *_TEST, "metric"]
_BASIS = ["unit", "n_trials", "same_trials", "same_folds"]
_POWER = ["ruled_out", "subjects_needed", "subjects_needed_low", "subjects_needed_high"]
_RANDOM = [f"random_{name}" for name in ("difference", "low", "high", "p", "p_holm")]
_RANDOM += ["tau", "i2", "q_p", "prediction_low", "prediction_high"]


@dataclass(frozen=True, eq=False)
class Summary:
    """A study's results as tables. docs/report.md describes the columns.

    Parameters
    ----------
    blocks : list of Block
        The entries that can be compared, for each data set and protocol.
    metric : str, optional
        The score that was asked for, if any.
    config_folders : tuple of Path
        The user's folders, whose metrics and sections the report has.
    failures : Failures
        The errors in the code of those metrics and sections.
    baseline : str, optional
        The model that the others were to be tested against.
    names : mapping of str to str
        The display names that were asked for.

    Attributes
    ----------
    summary : DataFrame
        A row per data set, protocol and model variant.
    comparisons : DataFrame
        A row per pair of model variants on one data set under one protocol.
    subjects : DataFrame
        A row per row of ``summary`` and subject, with seeds averaged.
    combined : DataFrame
        A row per pair of models that ran on several data sets.
    sample_sizes : DataFrame
        A row per pair that the data cannot tell apart.
    """

    blocks: list[Block]
    metric: str | None = None
    config_folders: tuple[Path, ...] = ()
    failures: Failures = field(default_factory=Failures)
    baseline: str | None = None
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def entries(self) -> list[ModelEntry]:
        return [entry for block in self.blocks for entry in block.entries]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per data set, protocol and model variant."""
        return simulated_last(pd.DataFrame([_entry_row(entry) for entry in self.entries]))

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row per pair of model variants on one data set under one protocol."""
        rows = [_pair_row(block, pair) for block in self.blocks for pair in block.pairs]
        return pd.DataFrame(rows, columns=[*_PAIR, *_BASIS, "simulated"])

    @cached_property
    def sample_sizes(self) -> pd.DataFrame:
        """A row per pair that the data cannot tell apart: what is ruled out, and the subjects that would decide."""
        pairs = [pair for block in self.blocks for pair in block.pairs]
        found = pd.DataFrame([(pair.ruled_out, *pair.sample_size) for pair in pairs], columns=_POWER, dtype=float)
        shared = self.comparisons[[*_PAIR[:8], "effect_size", "metric", "simulated"]]
        return simulated_last(shared.join(found)).dropna(subset="subjects_needed").reset_index(drop=True)

    @cached_property
    def effects(self) -> list[Combined]:
        return combine_effects([block for block in self.blocks if block.baseline or not self.baseline])

    @cached_property
    def combined(self) -> pd.DataFrame:
        """A row per pair of models that ran on several data sets."""
        return pd.DataFrame(list(map(_combined_row, self.effects)), columns=[*_PAIR, *_RANDOM, "simulated"])

    @cached_property
    def subjects(self) -> pd.DataFrame:
        """A row per row of ``summary`` and subject, with seeds averaged."""
        names = list(self.blocks[0].scoring.metrics)
        rows = [
            [*e.labels.values(), subject, len(e.tested[subject]), *scores, e.info["simulated"]]
            for e in self.entries
            for subject, *scores in e.scores[names].itertuples()
        ]
        columns = ["dataset", "protocol", "model", "subject", "n_trials", *names, "simulated"]
        return pd.DataFrame(rows, columns=columns)


def summarise(
    runs: Sequence[Run],
    metric: str | None = None,
    combine: str = "sum",
    config_dir: Folders = None,
    baseline: str | None = None,
    names: Mapping[str, str] | None = None,
) -> Summary:
    """Score and compare runs. Nothing is written.

    Parameters
    ----------
    runs : sequence of Run
        As ``find_runs`` finds them in study folders.
    metric : str, optional
        The score that ranks and tests the models. By default it is accuracy, or balanced accuracy on a data set
        with uneven classes. For models of whole subjects and under ``leave_pair_out`` it is subject-level, such
        as ``subject_accuracy``.
    combine : {"sum", "majority"}, default="sum"
        With subject-level labels, how the folds that tested one subject give one prediction.
    config_dir : str, Path or list of them, optional
        Config folders whose metrics the report is to have, besides those of installed packages.
    baseline : str, optional
        A model against which the others are tested, with a correction for those tests alone.
    names : mapping of str to str, optional
        Display names, by a model's name or a variant's label.

    Returns
    -------
    Summary

    Raises
    ------
    InputError
        If there is no run, ``metric``, ``combine``, ``baseline`` or a model to name is unknown, or a subject-level
        score is asked of data that has no subject-level labels.
    """
    check_choice("combine", combine, COMBINATIONS)
    folders = tuple(folder for folder in config_folders(config_dir) if folder not in installed_folders())
    declared = declarations(Metric.kind, folders)
    if metric is not None:
        if remedy := lacking_parts(runs, folders).get((Metric.kind, str(metric).removeprefix(SUBJECT_LEVEL))):
            raise InputError(f"These runs were made with the metric {metric}, which this report lacks.\n{remedy}")
        check_choice("metric", metric, [*declared, *(SUBJECT_LEVEL + name for name in declared)])
    if not runs:
        raise InputError("There is no run to summarise.\nGive the runs that find_runs found in a study folder.")
    scoring, grouped = Scoring(declared.values()), comparable_entries(runs, combine)
    for entry in chain(*grouped):
        entry.scoring = scoring
    give_display_names(list(chain(*grouped)), names or {})
    baselines = iter(find_baselines(grouped, baseline)) if baseline is not None else repeat(None)
    usable = metric if metric and _works(metric, grouped, scoring) else None
    blocks = []
    for same_data in group_by(grouped, lambda entries: entries[0].dataset).values():
        everything = [entry for entries in same_data for entry in entries]
        blocks += [Block(own, _ranking_metric(own, everything, usable), next(baselines)) for own in same_data]
    if metric and metric not in declared and not any(block.of_subjects for block in blocks):
        raise InputError(
            f"{metric} needs subject-level labels, but these subjects have trials of several classes.\n"
            f"Use {metric.removeprefix(SUBJECT_LEVEL)}."
        )
    return Summary(blocks, metric, folders, scoring.failures, baseline, dict(names or {}))


def _works(metric: str, grouped: list[list[ModelEntry]], scoring: Scoring) -> bool:
    """Whether the metric scores every entry without an error. If not, the usual one ranks them."""
    scored = all(metric.removeprefix(SUBJECT_LEVEL) in entry.estimates for entries in grouped for entry in entries)
    return scored and (Metric.kind, metric.removeprefix(SUBJECT_LEVEL)) not in scoring.failures


def lacking_parts(runs: Sequence[Run], folders: Folders) -> dict[tuple[str, str], str]:
    """The metrics and sections that runs were made with and that these folders lack, each with the remedy.

    The folder that a run names is only ever shown. Its code is imported when the user names it too.
    """
    lacking = {}
    for kind in ("metric", "section"):
        known = declarations(kind, folders)
        for name, folder in (item for run in runs for item in run.info.get("plugins", {}).get(kind, {}).items()):
            if name not in known:
                lacking[kind, name] = (
                    f"Add --config-dir {shlex.quote(str(folder))} (config_dir in Python), or wherever {kind}/ is now, "
                    "or install the package that offers it. That runs the code which the folder names."
                )
    return lacking


def warn_of_lacking_parts(runs: Sequence[Run], folders: Folders) -> None:
    """For callers in Python, who do not see the cautions that ``mibci report`` prints."""
    for (kind, name), remedy in lacking_parts(runs, folders).items():
        warn(f"These runs were made with the {kind} {name}, which is missing here. {remedy}")


def _ranking_metric(entries: list[ModelEntry], same_data: list[ModelEntry], asked: str | None) -> str:
    """The score that was asked for, as far as these entries allow. same_data: those under every protocol."""
    plain, people = asked and asked.removeprefix(SUBJECT_LEVEL), subject_entries(entries)
    if people and (plain != asked or any(entry.whole or entry.parts["protocol"]["subject_level"] for entry in people)):
        usual = "balanced_accuracy" if has_unequal_groups(same_data) else "accuracy"
        return SUBJECT_LEVEL + (plain if plain and plain in SUMS else usual)
    return plain or ("balanced_accuracy" if is_uneven(same_data) else "accuracy")


def simulated_last(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of different kinds bring columns of their own, but every table ends with the same one."""
    return frame[sorted(frame.columns, key=lambda name: name == "simulated")]


def _entry_row(entry: ModelEntry) -> dict[str, Any]:
    row: dict[str, Any] = {**entry.labels, "n_subjects": len(entry.outcomes)}
    row |= _score_cells(entry) | {
        "unit": "trials" if len(entry.outcomes) == 1 else "subjects",
        "n_trials": entry.n_trials,
        "n_seeds": len(entry.seeds),
        "accuracy_seed_sd": entry.seed_spread("accuracy"),
        "abstained": entry.abstained,
        "fit_seconds": entry.fit_seconds,
        "n_parameters": entry.cost("parameters"),
        "macs_per_trial": entry.cost("macs"),
        "n_folds": len(entry.folds),
        "n_failed": len(entry.failed),
        "n_missing": len(entry.missing),
        "test_data_used": entry.test_data_used,
        "simulated": entry.info["simulated"],
    }
    return row | _subject_cells(entry) if isinstance(entry, SubjectEntry) else row


def _score_cells(entry: ModelEntry, prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for metric in (prefix + name for name in entry.scoring.metrics):
        cells |= dict(zip((metric, f"{metric}_low", f"{metric}_high"), entry.estimates[metric], strict=True))
    for start in (prefix, f"{prefix}balanced_"):
        cells[f"{start}chance"], cells[f"{start}chance_limit"] = entry.chance(f"{start}accuracy")
    return cells


def _subject_cells(entry: SubjectEntry) -> dict[str, Any]:
    test = entry.permutation_test
    return _score_cells(entry, SUBJECT_LEVEL) | {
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
    basis = [pair.metric, pair.unit, pair.n_trials, pair.same_trials, pair.same_folds]
    return [*place, *_test_cells(pair.test, pair.p_holm), *basis, block.simulated]


def _combined_row(effect: Combined) -> list[Any]:
    place = [" + ".join(effect.by_dataset), effect.protocol, *effect.models, effect.n_subjects]
    found = effect.random
    random = [found.difference, found.low, found.high, found.p, effect.random_p_holm]
    random += [found.tau, found.i2, found.q_p, found.new_low, found.new_high]
    return [*place, *_test_cells(effect.test, effect.p_holm), " + ".join(effect.metrics), *random, effect.simulated]


def subject_scores(run: Run) -> pd.DataFrame:
    """A row per subject, with the number and the scores of all their test trials."""
    entry = ModelEntry([run], "", "", "")
    return entry.scores.assign(n_test=[len(entry.tested[name]) for name in entry.scores.index])[["n_test", *SCORES]]


def run_scores(run: Run) -> dict[str, float]:
    """The means over subjects, and with subject-level labels the subject-level scores, as in ``summary.csv``."""
    if not run.info["class_of_subject"]:
        return ModelEntry([run], "", "", "").scores[list(SCORES)].mean().to_dict()
    estimates = SubjectEntry([run], "", "", "").estimates
    return {name: estimates[name].value for name in (*SCORES, *(SUBJECT_LEVEL + name for name in SCORES))}
