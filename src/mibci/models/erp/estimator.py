"""The model for which one sample is a whole subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.fold import FoldData
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout, Trials
from mibci.data.views import View
from mibci.errors import InputError, listing
from mibci.features.erp import Average, ErpFeatures, by_subject
from mibci.features.erp.averaging import ALL, SubjectRows
from mibci.features.erp.checks import remarks
from mibci.models.base import Training
from mibci.models.classical.estimator import ClassicalEstimator
from mibci.models.frozen.model import FittedSteps, FrozenPart
from mibci.models.step import Step
from mibci.parts import MAP, hooks

# The report shows a model's examples for this many subjects, from the first fold.
N_EXAMPLES = 2


class SubjectEstimator(ClassicalEstimator):
    """A classifier of whole subjects by their evoked responses.

    All of a test subject's trials get the same probabilities, and equal ones are an abstention.

    Parameters
    ----------
    summary : mibci.features.erp.Average or ErpFeatures
        Makes a row of each subject's trials, seeing no label.
    steps : mapping of str to estimator
        Named scikit-learn steps, the last a classifier, which are fitted on those rows.
    """

    part_id = "mibci.models.subjects.SubjectDecoder"
    subject_level = abstains = True
    argument_kinds = {"windows": MAP}

    def __init__(self, summary: Average, steps: Mapping[str, Any]) -> None:
        if not isinstance(summary, Average):
            raise InputError("model.summary must be a mibci.features.erp.ErpFeatures or Average.\nSet its _target_.")
        super().__init__(steps)
        self.summary = summary
        # A row of features for each subject is fitted at once, where whole averages are what networks are trained on.
        self.fit_cost = "cheap" if isinstance(summary, ErpFeatures) else "costly"

    def views(self, recipe: Preprocessing) -> tuple[View]:
        return (View(recipe),)

    def check_data(self, dataset: Dataset, recipe: Preprocessing) -> list[str]:
        return remarks(self.summary, dataset.view(View(recipe)))

    def _subjects(self, data: FoldData, rows: np.ndarray) -> SubjectRows:
        view = View(data.recipe)
        return by_subject(self.summary, Trials(data.values(view), data.table, data.layout(view)), rows)

    def fit(self, data: FoldData, training: Training) -> None:
        subjects = self._subjects(data, data.fold.known)
        # With one seed for all folds, a step can reuse what it fitted to the same subjects in another.
        self._fit(subjects.values, subjects.labels, data.variant(data.recipe, data.run_seed))
        self.history = list(self._last.history_)

    @property
    def _last(self) -> Step:
        return hooks(list(self.fitted.values())[-1], Step)

    def predict_proba(self, data: FoldData) -> np.ndarray:
        subjects = self._subjects(data, data.fold.test)
        probabilities = self.probabilities(subjects.values)
        # With every value imputed, an answer would be about the training subjects alone.
        unmeasured = np.isnan(subjects.values).reshape(len(probabilities), -1).all(axis=1, keepdims=True)
        return np.where(unmeasured, 1 / probabilities.shape[1], probabilities)[subjects.owner]

    def details(self, data: FoldData) -> dict[str, Any]:
        subjects = self._subjects(data, data.fold.test)
        x = self.predictor.features(subjects.values)
        found = dict(self._last.subject_details(x, subjects.names))
        if data.fold.number == 0:
            shown = np.linspace(0, len(x) - 1, min(len(x), N_EXAMPLES), dtype=int)
            found |= self._last.examples(x[shown], [subjects.names[place] for place in shown])
        return found

    def portable(self, data: FoldData) -> list[FrozenPart]:
        view, summary = View(data.recipe), self.summary.for_study(data.table["condition"])
        return [FrozenPart(view, SubjectPredictor(summary, data.layout(view), self.predictor), subject_level=True)]


@dataclass(frozen=True, eq=False)
class SubjectPredictor:
    """A fitted subject-level model. The conditions of ``summary`` are spelt out, as by ``Average.for_study``."""

    summary: Average
    layout: Layout
    steps: FittedSteps

    def probabilities(self, inputs: np.ndarray, conditions: Sequence[str] = ()) -> np.ndarray:
        """One answer from all of a person's trials, repeated for each."""
        needed = () if self.summary.condition == ALL else self.summary.condition
        if missing := [name for name in needed if name not in conditions]:
            raise InputError(
                f"The recording has no trial of the condition {listing(missing)}, which the model averages.\n"
                "Check its markers, or export the model again with another model.condition."
            )
        row = self.summary(inputs, list(conditions) or [""] * len(inputs), self.layout)
        if np.isnan(row).all():
            raise InputError(
                "No trial of the recording is left once artifacts are removed.\n"
                "Check its units, or export the model again with a preprocess.band or a higher model.threshold."
            )
        return np.repeat(self.steps.probabilities(row[None]), len(inputs), axis=0)
