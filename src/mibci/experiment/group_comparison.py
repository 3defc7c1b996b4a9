"""Two groups' ERP features, measured as a job's model measures them, and tested on all subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mibci.analysis.group_tests import compare_groups
from mibci.analysis.paired import ALPHA
from mibci.data.trials import Trials
from mibci.data.views import View
from mibci.errors import InputError, check_number, listing
from mibci.experiment.config.objects import instantiate
from mibci.experiment.job import Job
from mibci.experiment.sweep import open_dataset
from mibci.features.erp import ErpFeatures, Peaks, by_subject
from mibci.features.erp.averaging import SubjectRows
from mibci.features.erp.checks import averaging_of, remarks
from mibci.protocols.splits import labels_are_subject_level
from mibci.storage.digest import digest
from mibci.wording import simulated_marked

CORRECTIONS = {"p": "significant", "p_bh": "significant_bh", "p_holm": "significant_holm"}
_FEATURE = ["measure", "channel", "component"]


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """One job's test of two groups. ``variant`` tells it from the others, and ``notes`` say what was left out."""

    job: Job
    variant: str
    features: ErpFeatures
    trials: Trials
    alpha: float
    simulated: bool
    notes: list[str]

    @property
    def title(self) -> str:
        return f"{self.job.dataset} {self.variant}".strip()

    @property
    def marked_title(self) -> str:
        return simulated_marked(self.title, self.simulated)

    @cached_property
    def subjects(self) -> SubjectRows:
        return by_subject(self.features, self.trials)

    @cached_property
    def averages(self) -> np.ndarray:
        """(n_subjects, n_chans, n_times) in microvolts."""
        return by_subject(averaging_of(self.features), self.trials).values

    @cached_property
    def peaks(self) -> Peaks:
        return self.features.peaks(self.averages, self.trials.layout)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Its rows of ``stats.csv``, in the order of the flattened features."""
        values, labels = self.subjects.values.reshape(len(self.subjects.names), -1), self.subjects.labels
        first, second = self.trials.layout.classes
        found = compare_groups(values[labels == 0], values[labels == 1])
        found = found.assign(**{name: found[p] < self.alpha for p, name in CORRECTIONS.items()})
        frame = pd.concat([self._names.assign(group_a=first, group_b=second), found], axis=1)
        return self._labelled(frame.assign(n_on_edge=self._on_edge.sum(axis=0)))

    @property
    def values(self) -> pd.DataFrame:
        """Its rows of ``stats_features.csv``."""
        names, labels, values, _ = self.subjects
        groups = np.array(self.trials.layout.classes, dtype=object)[labels]
        frame = pd.DataFrame({"subject": names, "group": groups}).merge(self._names, how="cross")
        return self._labelled(frame.assign(value=values.ravel(), on_edge=self._on_edge.ravel()))

    @property
    def _names(self) -> pd.DataFrame:
        return pd.DataFrame(self.features.names(self.trials.layout), columns=_FEATURE)

    @property
    def _on_edge(self) -> np.ndarray:
        """(n_subjects, n_features). An entropy has no peak."""
        of_peak = np.array([measure != "entropy" for measure in self.features.measures])
        return (self.peaks.on_edge[:, None] & of_peak[:, None, None]).reshape(len(self.averages), -1)

    def _labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        first = {"dataset": self.job.dataset, "variant": self.variant}
        return frame.assign(**first, simulated=self.simulated)[[*first, *frame.columns, "simulated"]]


def features_of(job: Job) -> ErpFeatures | None:
    """The ERP features that the job's model uses, if it uses any."""
    summary = job.config["model"].get("summary")
    built = instantiate("model.summary", summary) if isinstance(summary, dict) else None
    return built if isinstance(built, ErpFeatures) else None


def compare_jobs(jobs: Sequence[Job], quiet: bool = False) -> list[GroupComparison]:
    """A comparison for each job, but only one for jobs that differ in nothing that bears on it."""
    distinct: dict[str, Job] = {}
    for job in jobs:
        distinct.setdefault(digest(job.config["data"], job.recipe, features_of(job), _alpha(job)), job)
    shared = set.intersection(*(set(job.variant.split()) for job in distinct.values()))
    return [
        _compare(job, " ".join(word for word in job.variant.split() if word not in shared), quiet)
        for job in distinct.values()
    ]


def _alpha(job: Job) -> float:
    return check_number("model.alpha", job.config["model"].get("alpha", ALPHA), 0, 1)


def _compare(job: Job, variant: str, quiet: bool) -> GroupComparison:
    if (features := features_of(job)) is None:
        raise InputError(f"model={job.model} measures no ERP features.\nUse model=erp_voter.")
    dataset = open_dataset(job, quiet)
    dataset.prepare([View(job.recipe)])
    _check_groups(dataset.table, dataset.classes)
    trials = dataset.view(View(job.recipe))
    notes = [*dataset.notes, *remarks(features, trials)]
    features = features.for_study(trials.table["condition"])
    return GroupComparison(job, variant, features, trials, _alpha(job), dataset.source.simulated, notes)


def _check_groups(table: pd.DataFrame, classes: Sequence[str]) -> None:
    if not labels_are_subject_level(table["subject"].to_numpy(str), table["label"].to_numpy()):
        raise InputError(
            "mibci stats compares groups of subjects, but the labels of this data are not subject-level.\n"
            "Give each subject one class, as with data=files data.labels=participants.tsv, or try data=simulated_erp."
        )
    counts = np.bincount(table.groupby("subject")["label"].first(), minlength=len(classes))
    sizes = listing(f"{n} {name}" for n, name in zip(counts, classes, strict=True))
    if len(classes) != 2:
        raise InputError(
            f"mibci stats compares two groups, but the subjects are {sizes}.\n"
            "Choose two with data.subjects, or for your own files with data.groups."
        )
    if counts.min() < 2:
        raise InputError(f"A t-test needs two subjects of each group, but there are {sizes}.\nAdd subjects.")
