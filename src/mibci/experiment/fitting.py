"""Fitting and testing one fold."""

import copy
import json
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.fold import Fold, FoldData
from mibci.errors import describe, user_line
from mibci.experiment.job import Job
from mibci.experiment.keeping import Keeper
from mibci.experiment.tuning import PREPROCESS, Tuner
from mibci.models.base import Estimator, FoldOutput
from mibci.models.cost import network_details
from mibci.models.decisions import decide
from mibci.results.record import Record, Rows

if TYPE_CHECKING:
    from mibci.experiment.cleaning import Cleaner


class Fitter:
    """Fits a job's model to any fold of a data set. No state passes from one fold to the next."""

    def __init__(self, job: Job, dataset: Dataset, device: int | None = None) -> None:
        self.job, self.dataset, self.device = job, dataset, device
        self.template = job.make_estimator()
        self.training = job.make_training()
        if device is not None:
            self.training = replace(self.training, trainer={**self.training.trainer, "devices": [device]})
        self.tuner: Tuner | None = job.build("tune", Tuner) if job.config.get("tune") else None

    @cached_property
    def _protocol(self) -> Any:
        return self.job.make_protocol()

    @cached_property
    def cleaner(self) -> "Cleaner | None":
        if self.job.cleaning is None:
            return None
        from mibci.experiment.cleaning import Cleaner

        return Cleaner(self.job.cleaning, self.job.recipe, self.dataset)

    @cached_property
    def test_data_used(self) -> str:
        """What the job is known to take from the test subjects before it is fitted. A fold's record may add to it."""
        return self._test_data_used_by(self.template)

    def _test_data_used_by(self, model: Estimator) -> str:
        users = (self._protocol, self.job.cleaning, self.job.recipe.align, model)
        return "; ".join(user.test_data_used for user in users if user and user.test_data_used != "none") or "none"

    def check(self) -> list[str]:
        """Raise InputError if the model cannot be fitted to these trials. Returns remarks for the user."""
        remarks, parts = [], self.template.parts(self.job.recipe)
        for part, recipe in parts:
            remarks += part.check(self.dataset.layout(recipe)) + part.check_data(self.dataset, recipe)
            remarks += part.check_training(self.training)
        if self._protocol.streams:
            from mibci.experiment import pseudo_online  # It loads SciPy's filters, which a finished job does not need.

            if self.cleaner:
                self.cleaner.check_portable()
            remarks += pseudo_online.check(self._protocol, self.dataset, parts)
        return list(dict.fromkeys(remarks))

    def check_trainer(self, on_this_machine: bool = True) -> None:
        """Raise InputError for settings that Lightning refuses, or for a GPU that is asked for and is not there."""
        if self.job.trains or self.training.trainer.get("accelerator") in ("gpu", "cuda"):
            from mibci.models.deep.trainer import check_trainer

            check_trainer(self.training.trainer, self.job.trains, on_this_machine)

    def load(self) -> None:
        """Make and map every view that the model reads, so that no fold pays for it and all workers share it."""
        views = list(self.template.views(self.job.recipe))
        for part, recipe in self.template.parts(self.job.recipe):
            views += part.derived_views(recipe, self.dataset.layout(recipe))
        views += [self.cleaner.view] if self.cleaner else []
        self.dataset.prepare(views)
        for view in views:
            self.dataset.view(view)
        self.dataset.index()

    def fit(self, fold: Fold, output: FoldOutput | None = None) -> tuple[Estimator, FoldData]:
        """A fresh decoder, fitted with the job's settings as they are."""
        fold = self.cleaner.without_outliers(fold) if self.cleaner else fold
        run_seed = self.job.config["seed"]
        seed = fold.seed(run_seed)
        data = self.template.data_class(self.dataset, fold, self.job.recipe, self.training.batch_size, seed, run_seed)
        decoder = copy.deepcopy(self.template)
        decoder.fit(data, replace(copy.deepcopy(self.training), output=output))
        return decoder, data

    def predict(self, fold: Fold) -> np.ndarray:
        """Fit, and return the test trials' class probabilities."""
        return checked_probabilities(*self.fit(fold))

    def variant(self, settings: dict[str, Any]) -> "Fitter":
        """The fitter with other settings: keys of the model, and keys such as ``preprocess.band``."""
        recipe = {key.removeprefix(PREPROCESS): value for key, value in settings.items() if key.startswith(PREPROCESS)}
        job = self.job.with_model_settings({key: settings[key] for key in settings if not key.startswith(PREPROCESS)})
        return Fitter(job.with_preprocessing(recipe) if recipe else job, self.dataset, self.device)

    def tuned(self, fold: Fold) -> "tuple[Fitter, dict[str, Any], float | None]":
        """The fitter with the settings that tuning chooses in this fold, those settings, and their inner score."""
        settings, score = self.tuner.search(self, fold) if self.tuner else ({}, None)
        return self.variant(settings) if settings else self, settings, score

    def record(self, fold: Fold, digest: str, output: FoldOutput | None = None, keep: Keeper | None = None) -> Record:
        """Tune if the job asks for it, fit and test. Whatever goes wrong becomes the record's reason."""
        try:
            return self._record(fold, digest, output, keep)
        except Exception as error:
            if self.job.debug:
                raise
            reason, trace = describe(error) + user_line(error), "".join(traceback.format_exception(error))
            return Record(digest=digest, reason=reason, traceback=trace, test_data_used=self.test_data_used)

    def _record(self, fold: Fold, digest: str, output: FoldOutput | None, keep: Keeper | None) -> Record:
        began = time.perf_counter()
        fitter, tuned, inner_score = self.tuned(fold)
        decoder, data = fitter.fit(fold, output)
        fit_seconds = time.perf_counter() - began
        probabilities = checked_probabilities(decoder, data)
        notes: list[str] = []
        maps, features = dict[str, Any](), dict[str, Any]()
        # The report draws these over the run's channels, which tuning may have changed in this fold.
        if fitter.job.recipe.channels == self.job.recipe.channels:
            maps = self._optional("scalp maps", lambda: _scaled_maps(decoder.scalp_maps(data)), notes)
            features = self._optional("features", lambda: self._by_class(decoder.test_features(data), fold), notes)
        details = self._optional("details", lambda: decoder.details(data), notes)
        sizes = self._optional("sizes", lambda: network_details(decoder, data, [self.job.settings, tuned]), notes)
        if keep:
            kept = self._optional("folds' models", lambda: {"notes": keep(decoder, data, tuned)}, notes)
            notes += kept.get("notes", [])
        return Record(
            digest=digest,
            fit_seconds=round(fit_seconds, 5),
            test_data_used=self._test_data_used_by(decoder),
            trials=[self.dataset.identities[row] for row in fold.test],
            y_true=self.dataset.labels[fold.test].tolist(),
            y_pred=decide(probabilities, decoder.abstains).tolist(),
            probabilities=probabilities.tolist(),
            history=decoder.history,
            maps=maps,
            features=features,
            details=details | sizes,
            warnings=notes,
            choices=decoder.choices,
            tuned=tuned,
            inner_score=inner_score,
            streamed=self._streamed(decoder, data) if self._protocol.streams else {},
        )

    def _streamed(self, decoder: Estimator, data: FoldData) -> dict[str, Rows]:
        from mibci.experiment import pseudo_online

        return pseudo_online.stream(self._protocol, decoder, data, self.dataset)

    def _optional(self, what: str, make: Callable[[], dict[str, Any]], notes: list[str]) -> dict[str, Any]:
        """Something for the report alone, whose failure must not discard the fit."""
        try:
            json.dumps(made := make())
        except Exception as error:
            if self.job.debug:
                raise
            notes.append(f"The {what} were left out, and the scores kept. {describe(error)}{user_line(error)}")
            return {}
        return made

    def _by_class(self, features: dict[str, np.ndarray], fold: Fold) -> dict[str, Any]:
        labels = self.dataset.labels[fold.test]
        return {
            title: {self.dataset.classes[label]: _summary(values[labels == label]) for label in np.unique(labels)}
            for title, values in features.items()
        }


def _summary(values: np.ndarray) -> dict[str, list[float]]:
    columns = {"mean": values.mean(axis=0), "first": values[:, 0], "last": values[:, -1]}
    return {name: column.round(3).tolist() for name, column in columns.items()}


def _scaled_maps(maps: dict[str, np.ndarray]) -> dict[str, list[float]]:
    finite = {title: values for title, values in maps.items() if np.isfinite(values).all()}
    return {title: (values / (np.abs(values).max() or 1)).round(3).tolist() for title, values in finite.items()}


def checked_probabilities(decoder: Estimator, data: FoldData) -> np.ndarray:
    """The test trials' probabilities. Raises an error for any that are not one number for each trial and class."""
    probabilities = decoder.predict_proba(data)
    if probabilities.shape != (len(data.fold.test), len(data.classes)):
        raise ValueError(f"The model gave shape {probabilities.shape} for {len(data.fold.test)} test trials.")
    if not np.isfinite(probabilities).all():
        raise FloatingPointError("The model's output has NaN or infinite values.")
    return probabilities
