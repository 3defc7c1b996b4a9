"""Fitting a job's model on all of its trials, as a bundle."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from mibci.bundle import Bundle
from mibci.data.dataset import Dataset
from mibci.data.epoching import Epoching
from mibci.data.fold import Fold
from mibci.data.piece import Piece
from mibci.errors import InputError, describe
from mibci.experiment import provenance
from mibci.experiment.fitting import Fitter
from mibci.experiment.freezing import freeze
from mibci.experiment.job import Job
from mibci.experiment.sweep import open_dataset
from mibci.models.frozen.model import FrozenModel
from mibci.protocols.splits import Keys, validation_rows
from mibci.storage.digest import derive_seed


def whole_fold(job: Job, dataset: Dataset) -> Fold:
    """All trials. The protocol only says what early stopping and tuning keep apart: subjects, or trials."""
    protocol, keys, rows = job.make_protocol(), Keys(dataset.table, dataset.classes), np.arange(len(dataset.table))
    try:
        across = next(protocol.splits(keys, job.config["split_seed"])).unit == "subject"
    except InputError:  # Too few trials or subjects to test on is no reason not to fit.
        across = False
    unit = "subject" if across or keys.class_of_subject else "group"
    # The name is the fold's id. With this one, protocol=training_score fits the very same network.
    name = "all subjects" if keys.codes["subject"].any() else f"subject {keys.value('subject', rows)}"
    rng = np.random.default_rng(derive_seed(job.config["split_seed"], name))
    valid = validation_rows(keys, rows, unit, protocol.valid_fraction, rng)
    return Fold(name, 0, np.setdiff1d(rows, valid), valid, rows[:0], unit)


def fit_bundle(job: Job, warn: Callable[[str], None] = lambda _: None, dataset: Dataset | None = None) -> Bundle:
    """Fit a job's model on all of its trials.

    Parameters
    ----------
    job : Job
    warn : callable, optional
        Takes each note on the data and the settings.
    dataset : Dataset, optional
        The job's, if it is already open.

    Returns
    -------
    Bundle

    Raises
    ------
    InputError
        If the model cannot be held in a bundle, or cannot be fitted.
    """
    dataset = dataset or open_dataset(job)
    if job.is_trial_run:
        raise InputError("trainer.fast_dev_run would export an untrained model.\nLeave it out.")
    fitter = Fitter(job, dataset)
    if fitter.cleaner:
        fitter.cleaner.check_portable()
    dataset.prepare(fitter.template.views(job.recipe))
    for note in (*dataset.notes, *fitter.check()):
        warn(note)
    for note in fitter.cleaner.remarks([whole_fold(job, dataset)]) if fitter.cleaner else ():
        warn(note)
    fitter.check_trainer()
    for part, recipe in fitter.template.parts(job.recipe):
        part.check_portable(dataset.layout(recipe))  # Not after hours of training.
    try:
        model, tuned = _fit(fitter, whole_fold(job, dataset))
    except (InputError, OSError):
        raise
    except Exception as error:
        raise InputError(f"{job.model} could not be fitted. {describe(error)}\nCheck its settings.") from error
    used = [piece for piece in dataset.pieces if piece.trials.trial]
    settings = used[0].entry.settings
    return Bundle(
        model=model,
        cutting=_epoching(used),
        eeg=used[0].eeg,
        sfreq=used[0].sfreq,
        provenance=_provenance(job, dataset, used, tuned),
        read_options=settings.get("options") if "format" in settings else None,
        file_format=settings.get("format"),
        labelled=any(piece.entry.label is not None for piece in used),
        conditions=tuple(sorted({name for piece in used for name in piece.trials.condition if name})),
        amplitude=float(np.median([piece.facts["amplitude"] for piece in used])),
    )


def some_windows(dataset: Dataset, model: FrozenModel, most: int = 32) -> np.ndarray:
    """Preprocessed trials of one training recording, with the model's first preprocessing."""
    piece = next(piece for piece in dataset.pieces if piece.trials.trial)
    return np.array(piece.cut(model.recipes[0])[:most])


def _fit(fitter: Fitter, fold: Fold) -> tuple[FrozenModel, dict[str, Any]]:
    if fitter.tuner:
        fitter.tuner.check(fitter, [fold])
    fitter, tuned, _ = fitter.tuned(fold)
    fitter.load()
    return freeze(*fitter.fit(fold), fitter.dataset), tuned


def _epoching(pieces: list[Piece]) -> Epoching:
    """The rule with the data set's own marker map, unless a marker means different things in different recordings."""
    pairs = dict.fromkeys(pair for piece in pieces for pair in piece.epoching.events_of(piece.entry).items())
    events = dict(pairs.keys())
    return replace(pieces[0].epoching, events=events if events and len(events) == len(pairs) else None)


def _provenance(job: Job, dataset: Dataset, used: list[Piece], tuned: dict[str, Any]) -> dict[str, Any]:
    files = [piece.entry.files[0] for piece in used if piece.entry.files]
    return {
        "created": datetime.now(UTC).isoformat(),
        "command": shlex.join(["mibci", "export", *job.overrides]),
        "dataset": job.dataset,
        "simulated": dataset.source.simulated,
        "subjects": list(dataset.subject_fingerprints),
        "files": [{"name": path.name, "digest": dataset.cache.file_digest(path)} for path in files],
        "n_trials": len(dataset.table),
        "fingerprint": dataset.fingerprint,
        "model": job.model,
        "settings": {name: value for name, value in job.settings.items() if name != "protocol"},
        "tuned": tuned,
        "versions": provenance.versions(),
    }
