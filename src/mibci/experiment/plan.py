"""A job bound to its data and its folder. Checking a plan finds every mistake that can be found without fitting."""

import operator
import re
import shlex
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cached_property, reduce
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mibci.console import warn
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.piece import Product
from mibci.data.source import Source
from mibci.data.spectra import TrialSpectra, class_spectra
from mibci.errors import listing
from mibci.experiment import provenance
from mibci.experiment.config import keys
from mibci.experiment.config.objects import declaring_class
from mibci.experiment.fitting import Fitter
from mibci.experiment.job import Job
from mibci.models.methods import LIBRARY_STEPS
from mibci.parts import hooks, step_orders, targets_in
from mibci.plugins import own_parts
from mibci.protocols.splits import labels_are_subject_level
from mibci.released import is_usual_order, keeps_old_names, stable_id
from mibci.results.record import Record
from mibci.results.run import FORMAT_VERSION, Run, read_info, same_reading
from mibci.storage.atomic import write_changed, write_json
from mibci.storage.code import Code
from mibci.storage.digest import array_digest, digest

# Part of every run's hash. Raise it when a change to the code changes predictions, so that old and new folds never mix.
METHODS_REVISION = 1
_codes: WeakKeyDictionary[Dataset, np.ndarray] = WeakKeyDictionary()


def open_dataset(job: Job, quiet: bool = False, listings: Sequence[Any] = ()) -> Dataset:
    """The job's data set, with the cache that it names. ``listings`` are another process's ``listings_of`` it."""
    source, cache = job.make_source(), job.config["cache"]
    for part, listing_of_part in zip(_sources_in(source), listings, strict=False):
        part.adopt_listing(listing_of_part)
    return Dataset(source, Cache(None if cache is None else str(cache)), quiet, job.workers)


def dataset_key(job: Job) -> str:
    """The same for jobs that can share a ``Dataset``."""
    return digest(job.config["data"], job.training_data, job.config["cache"], id(job.objects.get("data")))


class ListingHooks:
    """What a ``Source`` may have whose ``entries`` are slow to list, so that workers need not list them again."""

    def listing(self) -> Any:
        """What the latest ``entries`` found out, as values that can be pickled."""

    def adopt_listing(self, listing: Any) -> None:
        """Have ``entries`` rely on the ``listing`` of a source with the same settings."""


def listings_of(dataset: Dataset) -> list[Any]:
    """What spares another process the listing of this data set's recordings."""
    return [part.listing() for part in _sources_in(dataset.source)]


def _sources_in(source: Source) -> list[ListingHooks]:
    held = [item for item in vars(source).values() if isinstance(item, Source)]
    return [hooks(part, ListingHooks) for part in (source, *held)]


@keeps_old_names
class Plan:
    """A job bound to its data, which gives it its folds, its hash and its run.

    Parameters
    ----------
    job : Job
    dataset : Dataset
    device : int, optional
        The GPU to train on, where the launcher has chosen one.
    """

    def __init__(self, job: Job, dataset: Dataset, device: int | None = None) -> None:
        self.job, self.dataset, self.device = job, dataset, device
        self.remarks: list[str] = []
        # A digest sorts its keys, and the released hashes left it at that. Any other order of steps is hashed as well.
        orders = step_orders(job.settings["model"])
        self._place()
        stored = self._stored and step_orders(self._stored["settings"]["model"])
        if stored != orders and (self._stored or not all(map(is_usual_order, orders))):
            self._place(orders)

    def _place(self, *more: Any) -> None:
        job = self.job
        self.hash = digest(METHODS_REVISION, self.dataset.fingerprint, job.settings, *more)[:12]
        names = (re.sub(r"\W+", "_", name, flags=re.ASCII)[:40] for name in (job.dataset, job.model, job.protocol))
        self.path = job.out / "runs" / "-".join([*names, self.hash])
        self._stored = read_info(self.path)

    @cached_property
    def folds(self) -> list[Fold]:
        return self.job.make_protocol().folds(self.dataset.table, self.dataset.classes, self.job.config["split_seed"])

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.job, self.dataset, self.device)

    @cached_property
    def run(self) -> Run:
        """The run's folder, whether or not it has been written yet."""
        return Run(self.path, self._stored or self._describe())

    @cached_property
    def hardware(self) -> dict[str, Any]:
        """The machine that this process runs on."""
        return provenance.hardware(str(self.job.config["trainer"].get("accelerator")) if self.job.trains else "cpu")

    @property
    def share(self) -> Sequence[int]:
        """The folds that this job is to do, by their place in ``folds``."""
        return range(len(self.run.info["folds"]))[self.job.shard]

    def finished(self) -> bool:
        """Whether all of this job's folds are stored and went well. It neither reads EEG nor imports torch."""
        # Only its folds can tell whether a protocol that is a Python object is still the same.
        if "protocol" in self.job.objects or self._stored is None or not self.run.has_whole_config():
            return False
        return all(record and self._reusable(record) for record in map(self.run.record, self.share))

    def _reusable(self, record: Record) -> bool:
        # No hash covers all that an object holds, such as its weights.
        return record.ok and not self.job.objects.keys() & {"model", "trainer"}

    def products(self) -> list[Product]:
        """What the job needs from each recording."""
        cleaning = [self.fitter.cleaner.view] if self.fitter.cleaner else []
        return [*self.fitter.template.views(self.job.recipe), *cleaning, TrialSpectra()]

    def check(self, on_this_machine: bool = True) -> None:
        """Raise InputError for anything that would make every fold fail."""
        self.dataset.layout(self.job.recipe)
        self.remarks = self.fitter.check()
        self.fitter.check_trainer(on_this_machine)
        self.remarks += self._left_out() + self._check_pretraining()
        if self.fitter.cleaner:
            self.remarks += self.fitter.cleaner.remarks(self.folds)
        if self.fitter.tuner:
            self.fitter.tuner.check(self.fitter, self.folds)

    def _check_pretraining(self) -> list[str]:
        if self.fitter.training.pretraining:
            subjects = self.dataset.codes("subject")
            for fold in self.folds:
                fold.of_other_subjects(subjects)
        elif self.job.config.get("pretrain"):
            return [f"pretrain applies only to networks, so {self.job.model} is fitted without it."]
        return []

    def _left_out(self) -> list[str]:
        subjects = self.dataset.table["subject"]
        used = np.zeros(len(subjects), bool)
        for fold in self.folds:
            used[fold.train] = used[fold.valid] = used[fold.calibration] = used[fold.test] = True
        if unused := list(subjects[~subjects.isin(subjects[used])].unique()):
            return [f"Left out subject {listing(unused)}, with too few recordings for protocol={self.job.protocol}."]
        return []

    def create(self) -> None:
        """Write the folder, and forget the folds that are to be fitted again."""
        self._set_aside_other_reading()
        self.run.info |= {"folds": self._planned_folds, "readings": self.dataset.readings}
        self._add_parts(self.run.info)
        self.run.info["plugins"] = own_parts(self.job.config_folders)
        self.run.create(self.job.config)
        self.write_spectra()
        for index in self.share:
            if (record := self.run.record(index)) and not self._reusable(record):
                self.run.forget(index)
        self.run.publish()

    def _set_aside_other_reading(self) -> None:
        """Keep a stored run as one of its own if the same files now give other signals, and start this one afresh."""
        if self._stored is None or not self.run.records():
            return
        now = {"fingerprint": self.dataset.fingerprint, "readings": self.dataset.readings}
        if same_reading(self._stored, now, lambda: (self.run.extra("spectra"), self._spectra())):
            return
        earlier = self.path.with_name(f"{self.path.name}-{digest(self._stored['created'])[:4]}")
        self.path.rename(earlier)
        self._stored = None
        del self.run
        warn(
            f"The files of {self.job.dataset} are now read differently than for the stored folds of {self.job.title}, "
            f"so all are fitted again. The earlier ones are kept in {earlier}."
        )

    @cached_property
    def _code(self) -> Code:
        return reduce(operator.or_, self.job.code.values(), self.dataset.code)

    def _describe_code(self) -> dict[str, Any]:
        described: dict[str, Any] = {"data_code": self.dataset.code.digest} if self.dataset.code else {}
        places = (*self._code.folders, *self.job.config_folders, Path.cwd())
        if (self._code or self.job.config_folders) and (
            git := next(filter(None, map(provenance.git_state, places)), 0)
        ):
            described["git"] = git
        return described

    def record_code(self) -> None:
        """Copy the user's modules into the run's folder, and note that this version is the one that was run last."""
        if self._code and self.path.is_dir():
            for name, source in self._code.sources.items():
                write_changed(self.path / "code" / name, source)
            write_json(self.path / "code.json", {"last_run": datetime.now(UTC).isoformat()})

    def write_spectra(self) -> None:
        """The class spectra are for the report alone, and a run is finished without them."""
        write_json(self.path / "spectra.json", self._spectra())

    def _spectra(self) -> dict[str, Any]:
        self.dataset.prepare([TrialSpectra()])
        return class_spectra(self.dataset)

    def _add_parts(self, info: dict[str, Any]) -> None:
        """Store the facts that the job's parts declare, and the names of the model's steps."""
        config = self.job.config
        targets = targets_in(list(keys.for_class(config["model"]).values()))
        info["parts"] = {"steps": {stable_id(target): _step_names(target) for target in targets}}
        if self.job.trains:
            info["parts"]["training"] = self.fitter.template.training_facts(self.fitter.training)
        parts = {"data": self.dataset.source, "model": self.fitter.template, "protocol": self.job.make_protocol()}
        for name, part in parts.items():
            info["parts"][name] = part.facts(info["settings"].get(name) or keys.for_class(config[name]), info)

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
            "training": job.config["training"] if job.trains else None,
            "test_data_used": self.fitter.test_data_used,
            "classes": list(layout.classes),
            "channels": list(layout.channels),
            "sfreq": layout.sfreq,
            "n_times": layout.n_times,
            "tmin": layout.tmin,
            "n_trials": len(dataset.table),
            "n_independent_trials": int(dataset.table["group"].nunique()),
            "class_of_subject": labels_are_subject_level(dataset.table["subject"].to_numpy(str), dataset.labels),
            "notes": [*dataset.notes, *self.remarks],
            "fingerprint": dataset.fingerprint,
            "subject_fingerprints": dataset.subject_fingerprints,
            **self._describe_code(),
            "versions": provenance.versions(),
            "hardware": self.hardware,
            "folds": self._planned_folds,
        }

    @cached_property
    def _planned_folds(self) -> list[dict[str, Any]]:
        subjects = self.dataset.table["subject"].to_numpy(object)
        codes, planned = _trial_codes(self.dataset), []
        for fold in self.folds:
            is_known = np.zeros(len(codes), bool)
            is_known[fold.train] = is_known[fold.valid] = is_known[fold.calibration] = True
            known = codes[is_known]
            planned.append(
                {
                    "name": fold.name,
                    "fold": fold.number,
                    "n_train": len(known),
                    "n_test": dict(Counter(subjects[fold.test])),
                    "digest": digest(array_digest(known), array_digest(codes[fold.test]))[:16],
                }
            )
        return planned


def _trial_codes(dataset: Dataset) -> np.ndarray:
    """Trials are hashed by identity and not by row, so that a fold is recognised in a study with other subjects."""
    if dataset not in _codes:
        _codes[dataset] = np.array([int(digest(identity)[:15], 16) for identity in dataset.identities])
    return _codes[dataset]


def _step_names(target: str) -> dict[str, str]:
    own = getattr(declaring_class({"_target_": target}), "__dict__", {})
    return LIBRARY_STEPS.get(target) or {key: own[key] for key in ("methods_name", "short_name") if key in own}
