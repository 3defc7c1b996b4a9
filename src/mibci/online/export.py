"""Fitting a job's model on all of its trials, as a bundle."""

import shlex
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np

from mibci.data.cutting import Cutting
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.errors import InputError
from mibci.experiment import provenance
from mibci.experiment.fitting import Fitter
from mibci.experiment.freezing import freeze
from mibci.experiment.job import Job
from mibci.experiment.sweep import open_dataset
from mibci.models.trainer import check_trainer
from mibci.online.bundle import Bundle
from mibci.protocols.splits import Keys, validation_rows
from mibci.storage.digest import derive_seed

FOLD_NAME = "all trials"


def whole_fold(job: Job, dataset: Dataset) -> Fold:
    """All trials. The protocol only says what early stopping and tuning keep apart: subjects, or trials."""
    protocol, keys, rows = job.make_protocol(), Keys(dataset.table, dataset.classes), np.arange(len(dataset.table))
    try:
        unit = next(protocol.splits(keys, job.config["split_seed"])).unit
    except InputError:  # Too few trials or subjects to test on is no reason not to fit.
        unit = "group"
    rng = np.random.default_rng(derive_seed(job.config["split_seed"], FOLD_NAME))
    valid = validation_rows(keys, rows, unit, protocol.valid_fraction, rng)
    return Fold(FOLD_NAME, 0, np.setdiff1d(rows, valid), valid, rows[:0], unit)


def fit_bundle(job: Job, warn: Callable[[str], None] = lambda _: None) -> Bundle:
    dataset = open_dataset(job)
    fitter = Fitter(job, dataset)
    dataset.prepare(fitter.template.views(job.recipe))
    for note in (*dataset.notes, *fitter.check()):
        warn(note)
    check_trainer(fitter.training.trainer, job.trains, True)
    fold, tuned = whole_fold(job, dataset), dict[str, Any]()
    if fitter.tuner:
        fitter.tuner.check(fitter, [fold])
        tuned, _ = fitter.tuner.search(fitter, fold)
        fitter = fitter.variant(tuned)
    fitter.load()
    model = freeze(*fitter.fit(fold), dataset)
    first = next(piece for piece in dataset.pieces if piece.trials.trial)
    return Bundle(
        model=model,
        cutting=_cutting(dataset, first.cutting),
        eeg=first.eeg,
        sfreq=first.sfreq,
        provenance=_provenance(job, dataset, tuned),
        read_options=first.entry.settings.get("options") if "format" in first.entry.settings else None,
        file_format=first.entry.settings.get("format"),
    )


def _cutting(dataset: Dataset, rule: Cutting) -> Cutting:
    """The rule with the data set's own marker map, unless a marker means different things in different recordings."""
    pairs = dict.fromkeys(pair for piece in dataset.pieces for pair in piece.cutting.events_of(piece.entry).items())
    events = dict(pairs.keys())
    return Cutting(**{**vars(rule), "events": events if events and len(events) == len(pairs) else None})


def _provenance(job: Job, dataset: Dataset, tuned: dict[str, Any]) -> dict[str, Any]:
    return {
        "created": datetime.now(UTC).isoformat(),
        "command": shlex.join(["mibci", "export", *job.overrides]),
        "dataset": job.dataset,
        "simulated": dataset.source.simulated,
        "labelled_recordings": any(piece.entry.label is not None for piece in dataset.pieces),
        "subjects": list(dataset.subject_fingerprints),
        "n_trials": len(dataset.table),
        "fingerprint": dataset.fingerprint,
        "model": job.model,
        "settings": {name: value for name, value in job.settings.items() if name != "protocol"},
        "tuned": tuned,
        "versions": provenance.versions(),
    }
