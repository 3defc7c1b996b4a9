"""The decoder for which one sample is a whole subject."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout, Trials
from mibci.data.views import View
from mibci.errors import InputError
from mibci.features.erp import Average, by_subject
from mibci.features.erp.checks import remarks
from mibci.features.erp.subjects import SubjectRows
from mibci.models.decoder import WholeFoldDecoder
from mibci.models.erp.predictor import SubjectPredictor
from mibci.models.pipeline import ClassicalDecoder
from mibci.models.portable import Part
from mibci.models.training import Training

# The report shows a model's examples for this many subjects, from the first fold.
N_EXAMPLES = 2


class SubjectDecoder(WholeFoldDecoder, ClassicalDecoder):
    """``summary`` makes a row of each subject's trials, seeing no label. ``steps`` are fitted on those rows.

    All of a test subject's trials get the same probabilities, and equal ones are an abstention.
    The last step may have ``check_layout``, ``history_``, and for the report ``subject_details`` and ``examples``.
    """

    abstains = True

    def __init__(self, summary: Average, steps: Mapping[str, Any]) -> None:
        if not isinstance(summary, Average):
            raise InputError("model.summary must be a mibci.features.erp.ErpFeatures or Average.\nSet its _target_.")
        super().__init__(steps)
        self.summary = summary

    def views(self, recipe: Recipe) -> tuple[View]:
        return (View(recipe),)

    def check(self, layout: Layout) -> list[str]:
        found, last = super().check(layout), list(self.steps.values())[-1]
        return found + (last.check_layout(layout) if hasattr(last, "check_layout") else [])

    def check_data(self, dataset: Dataset, recipe: Recipe) -> list[str]:
        return remarks(self.summary, dataset.view(View(recipe)))

    def _subjects(self, data: TrialDataModule, rows: np.ndarray) -> SubjectRows:
        view = View(data.recipe)
        return by_subject(self.summary, Trials(data.values(view), data.table, data.layout(view)), rows)

    def learn(self, data: TrialDataModule, training: Training) -> None:
        subjects = self._subjects(data, data.fold.known)
        # With one seed for all folds, a step can reuse what it fitted to the same subjects in another.
        self._fit(subjects.values, subjects.labels, data.variant(data.recipe, data.run_seed))
        self.history = getattr(self._last, "history_", [])

    @property
    def _last(self) -> Any:
        return list(self.fitted.values())[-1]

    def decode(self, data: TrialDataModule) -> np.ndarray:
        subjects = self._subjects(data, data.fold.test)
        probabilities = self.probabilities(subjects.values)
        # With every value imputed, an answer would be about the training subjects alone.
        unmeasured = np.isnan(subjects.values).reshape(len(probabilities), -1).all(axis=1, keepdims=True)
        return np.where(unmeasured, 1 / probabilities.shape[1], probabilities)[subjects.owner]

    def details(self, data: TrialDataModule) -> dict[str, Any]:
        subjects = self._subjects(data, data.fold.test)
        x = self.predictor.features(subjects.values)
        found: dict[str, Any] = {}
        if hasattr(self._last, "subject_details"):
            found |= self._last.subject_details(x, subjects.names)
        if hasattr(self._last, "examples") and data.fold.number == 0:
            shown = np.linspace(0, len(x) - 1, min(len(x), N_EXAMPLES), dtype=int)
            found |= self._last.examples(x[shown], [subjects.names[place] for place in shown])
        return found

    def portable(self, data: TrialDataModule) -> list[Part]:
        view, summary = View(data.recipe), self.summary.for_study(data.table["condition"])
        return [Part(view, SubjectPredictor(summary, data.layout(view), self.predictor), pooled=True)]

    def training_step(self, batch: Batch, *_: Any) -> None:
        self.learn(self.attached_data, Training())
        self.trainer.should_stop = True
