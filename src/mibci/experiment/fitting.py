"""Fitting and testing one fold. Importing this module imports torch."""

import copy
import time
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.experiment import pseudo_online
from mibci.experiment.job import Job
from mibci.experiment.record import Record, Rows
from mibci.models import Decoder
from mibci.models.decisions import decide
from mibci.protocols import Protocol, PseudoOnline
from mibci.storage.digest import derive_seed

if TYPE_CHECKING:
    from mibci.experiment.tuning import Tuner


class Fitter:
    """Fits a job's model to any fold of a data set. No state passes from one fold to the next."""

    def __init__(self, job: Job, dataset: Dataset, device: int | None = None) -> None:
        self.job, self.dataset, self.device = job, dataset, device
        self.template = job.make_decoder()
        self.training = job.make_training()
        if device is not None:
            self.training = replace(self.training, trainer={**self.training.trainer, "devices": [device]})
        self.tuner: Tuner | None = None
        if job.config.get("tune"):
            from mibci.experiment import tuning

            self.tuner = job.build("tune", tuning.Tuner)

    @cached_property
    def _protocol(self) -> Protocol:
        return self.job.make_protocol()

    @cached_property
    def test_data_used(self) -> str:
        users = (self._protocol, self.job.recipe.align, self.template)
        return "; ".join(user.test_data_used for user in users if user and user.test_data_used != "none") or "none"

    def check(self) -> list[str]:
        """Raise InputError if the model cannot be fitted to these trials. Returns remarks for the user."""
        remarks, parts = [], self.template.parts(self.job.recipe)
        for part, recipe in parts:
            remarks += part.check(self.dataset.layout(recipe)) + part.check_data(self.dataset, recipe)
        if isinstance(self._protocol, PseudoOnline):
            remarks += pseudo_online.check(self._protocol, self.dataset, parts)
        return list(dict.fromkeys(remarks))

    def load(self) -> None:
        """Make and map every view that the model reads, so that no fold pays for it and all workers share it."""
        views = list(self.template.views(self.job.recipe))
        for part, recipe in self.template.parts(self.job.recipe):
            views += part.derived_views(recipe, self.dataset.layout(recipe))
        self.dataset.prepare(views)
        for view in views:
            self.dataset.view(view)
        _ = self.dataset.identities, self.dataset.labels

    def fit(self, fold: Fold) -> tuple[Decoder, TrialDataModule]:
        """A fresh decoder, fitted with the job's settings as they are."""
        run_seed = self.job.config["seed"]
        seed = derive_seed(run_seed, fold.name)
        data = TrialDataModule(self.dataset, fold, self.job.recipe, self.training.batch_size, seed, run_seed)
        decoder = copy.deepcopy(self.template)
        decoder.learn(data, copy.deepcopy(self.training))
        return decoder, data

    def predict(self, fold: Fold) -> np.ndarray:
        """Fit, and return the test trials' class probabilities."""
        return _decode(*self.fit(fold))

    def variant(self, settings: dict[str, Any]) -> "Fitter":
        return Fitter(self.job.with_model_settings(settings), self.dataset, self.device)

    def record(self, fold: Fold, digest: str) -> Record:
        """Tune if the job asks for it, fit and test. Whatever goes wrong becomes the record's reason."""
        try:
            return self._record(fold, digest)
        except Exception as error:
            return Record(digest=digest, reason=describe(error), test_data_used=self.test_data_used)

    def _record(self, fold: Fold, digest: str) -> Record:
        began = time.perf_counter()
        tuned, inner_score = self.tuner.search(self, fold) if self.tuner else ({}, None)
        decoder, data = (self.variant(tuned) if tuned else self).fit(fold)
        fit_seconds = time.perf_counter() - began
        probabilities = _decode(decoder, data)
        maps = {title: values for title, values in decoder.scalp_maps(data).items() if np.isfinite(values).all()}
        return Record(
            digest=digest,
            fit_seconds=round(fit_seconds, 5),
            test_data_used=self.test_data_used,
            trials=[self.dataset.identities[row] for row in fold.test],
            y_true=self.dataset.labels[fold.test].tolist(),
            y_pred=decide(probabilities, decoder.abstains).tolist(),
            probabilities=probabilities.tolist(),
            history=decoder.history,
            maps={title: (values / (np.abs(values).max() or 1)).round(3).tolist() for title, values in maps.items()},
            features={title: self._by_class(values, fold) for title, values in decoder.test_features(data).items()},
            details=decoder.details(data),
            choices=decoder.choices,
            tuned=tuned,
            inner_score=inner_score,
            streamed=self._streamed(decoder, data),
        )

    def _streamed(self, decoder: Decoder, data: TrialDataModule) -> dict[str, Rows]:
        if isinstance(self._protocol, PseudoOnline):
            return pseudo_online.stream(self._protocol, decoder, data, self.dataset)
        return {}

    def _by_class(self, values: np.ndarray, fold: Fold) -> dict[str, dict[str, list[float]]]:
        labels, rounded = self.dataset.labels[fold.test], values.round(3)
        return {
            self.dataset.classes[label]: {
                "mean": values[labels == label].mean(axis=0).round(3).tolist(),
                "first": rounded[labels == label, 0].tolist(),
                "last": rounded[labels == label, -1].tolist(),
            }
            for label in np.unique(labels)
        }


def _decode(decoder: Decoder, data: TrialDataModule) -> np.ndarray:
    probabilities = decoder.decode(data)
    if probabilities.shape != (len(data.fold.test), len(data.classes)):
        raise ValueError(f"The model gave shape {probabilities.shape} for {len(data.fold.test)} test trials.")
    if not np.isfinite(probabilities).all():
        raise FloatingPointError("The model's output has NaN or infinite values.")
    return probabilities


def describe(error: BaseException) -> str:
    """An exception in one line."""
    text = " ".join(str(error).split())[:500]
    if isinstance(error, MemoryError) or "out of memory" in text or "allocate memory" in text:
        return f"Out of memory. Try a smaller batch_size or fewer parallel jobs. {text}".strip()
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
