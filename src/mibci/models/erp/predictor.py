"""A fitted model of subjects, as a bundle holds it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mibci.data.trials import Layout
from mibci.errors import InputError, listing
from mibci.features.erp import Average
from mibci.features.erp.averaging import ALL
from mibci.models.fitted_steps import FittedSteps


@dataclass(frozen=True, eq=False)
class SubjectPredictor:
    """summary: its conditions are spelt out, as by ``Average.for_study``."""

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
