"""A job bound to its data and its folder. Checking a plan finds every mistake that can be found without fitting."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.piece import Product
from mibci.errors import listing
from mibci.experiment import provenance
from mibci.experiment.folder import FORMAT_VERSION, RunFolder, read_info
from mibci.experiment.job import Job
from mibci.experiment.record import Record
from mibci.experiment.spectra import TrialSpectra, class_spectra
from mibci.protocols.splits import class_belongs_to_subject
from mibci.storage.atomic import write_json
from mibci.storage.digest import array_digest, digest

if TYPE_CHECKING:
    from mibci.experiment.fitting import Fitter

# Part of every run's hash. Raise it when a change to the code changes predictions, so that old and new folds never mix.
METHODS_REVISION = 1


class Plan:
    """device: the GPU to train on, where the launcher has chosen one."""

    def __init__(self, job: Job, dataset: Dataset, device: int | None = None) -> None:
        self.job, self.dataset, self._device = job, dataset, device
        self.hash = digest(METHODS_REVISION, dataset.fingerprint, job.settings)[:12]
        names = (re.sub(r"\W+", "_", name, flags=re.ASCII)[:40] for name in (job.dataset, job.model, job.protocol))
        self.path = job.out / "runs" / "-".join([*names, self.hash])
        self.remarks: list[str] = []

    @cached_property
    def folds(self) -> list[Fold]:
        return self.job.make_protocol().folds(self.dataset.table, self.dataset.classes, self.job.config["split_seed"])

    @cached_property
    def fitter(self) -> "Fitter":
        from mibci.experiment.fitting import Fitter

        return Fitter(self.job, self.dataset, self._device)

    @cached_property
    def folder(self) -> RunFolder:
        """The run's folder, whether or not it has been written yet."""
        return RunFolder(self.path, read_info(self.path) or self._describe())

    @property
    def share(self) -> Sequence[int]:
        """The folds that this job is to do, by their place in ``folds``."""
        return range(len(self.folder.info["folds"]))[self.job.shard]

    def finished(self) -> bool:
        """Whether all of this job's folds are stored and went well. It neither reads EEG nor imports torch."""
        if read_info(self.path) is None or not all(
            (self.path / name).exists() for name in ("config.yaml", "spectra.json")
        ):
            return False
        return all(record and self._reusable(record) for record in map(self.folder.record, self.share))

    def _reusable(self, record: Record) -> bool:
        # No hash can cover the code of a class that is being edited in a notebook.
        return record.ok and "model" not in self.job.objects

    def products(self) -> list[Product]:
        """What the job needs from each recording."""
        return [*self.fitter.template.views(self.job.recipe), TrialSpectra()]

    def check(self, on_this_machine: bool = True) -> None:
        """Raise InputError for anything that would make every fold fail."""
        from mibci.models.trainer import check_trainer

        self.dataset.layout(self.job.recipe)
        self.remarks = self.fitter.check()
        check_trainer(self.fitter.training.trainer, self.job.trains, on_this_machine)
        self.remarks += self._left_out()
        _ = self.job.shard
        if self.fitter.tuner:
            self.fitter.tuner.check(self.fitter, self.folds)

    def _left_out(self) -> list[str]:
        subjects = self.dataset.table["subject"]
        used = np.zeros(len(subjects), bool)
        for fold in self.folds:
            used[fold.known] = used[fold.test] = True
        if unused := list(subjects[~subjects.isin(subjects[used])].unique()):
            return [f"Left out subject {listing(unused)}, with too few recordings for protocol={self.job.protocol}."]
        return []

    def create(self) -> None:
        """Write the folder, and forget the folds that are to be fitted again."""
        self.folder.info["folds"] = self._planned_folds
        self.folder.create(self.job.config)
        write_json(self.path / "spectra.json", class_spectra(self.dataset))
        for index in self.share:
            if (record := self.folder.record(index)) and not self._reusable(record):
                self.folder.forget(index)
        self.folder.publish()

    def _describe(self) -> dict[str, Any]:
        job, dataset = self.job, self.dataset
        layout = dataset.layout(job.recipe)
        folders = [part for folder in job.config_folders for part in ("--config-dir", str(folder))]
        return {
            "format_version": FORMAT_VERSION,
            "dataset": job.dataset,
            "model": job.model,
            "protocol": job.protocol,
            "seed": job.config["seed"],
            "simulated": dataset.source.simulated,
            "hash": self.hash,
            "created": datetime.now(UTC).isoformat(),
            "command": None if job.objects else shlex.join(["mibci", "run", *folders, *job.overrides]),
            "settings": job.settings,
            "test_data_used": self.fitter.test_data_used,
            "classes": list(layout.classes),
            "channels": list(layout.channels),
            "sfreq": layout.sfreq,
            "n_times": layout.n_times,
            "tmin": layout.tmin,
            "n_trials": len(dataset.table),
            "n_independent_trials": int(dataset.table["group"].nunique()),
            "class_of_subject": class_belongs_to_subject(dataset.table["subject"].to_numpy(str), dataset.labels),
            "notes": [*dataset.notes, *self.remarks],
            "fingerprint": dataset.fingerprint,
            "subject_fingerprints": dataset.subject_fingerprints,
            "versions": provenance.versions(),
            "hardware": provenance.hardware(str(job.config["trainer"].get("accelerator")) if job.trains else "cpu"),
            "folds": self._planned_folds,
        }

    @cached_property
    def _planned_folds(self) -> list[dict[str, Any]]:
        subjects = self.dataset.table["subject"].to_numpy(object)
        # Trials are hashed by identity and not by row, so that a fold is recognised in a study with other subjects.
        codes = np.array([int(digest(identity)[:15], 16) for identity in self.dataset.identities])
        return [
            {
                "name": fold.name,
                "fold": fold.number,
                "n_train": len(fold.known),
                "n_test": dict(Counter(subjects[fold.test])),
                "digest": digest(array_digest(codes[fold.known]), array_digest(codes[fold.test]))[:16],
            }
            for fold in self.folds
        ]
