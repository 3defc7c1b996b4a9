"""The fitted steps of a classical model, and how they give probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from mibci.data.trials import TrialArray


def readable(inputs: np.ndarray | TrialArray, first: Any, flat: bool) -> Any:
    """Our own steps read a recording at a time, so that the study need not fit in memory; others get an array."""
    if getattr(first, "reads_blocks", False):
        return inputs
    values = np.asarray(inputs, dtype=np.float64)
    return values.reshape(len(values), -1) if flat else values


@dataclass(frozen=True, eq=False)
class FittedSteps:
    """labels: those that training had, of ``n_classes``. flat: the first step takes each trial as one row."""

    steps: dict[str, Any]
    labels: np.ndarray
    n_classes: int
    flat: bool = False

    def features(self, inputs: np.ndarray | TrialArray) -> Any:
        """What the last step is given."""
        steps = list(self.steps.values())
        x = readable(inputs, steps[0], self.flat)
        for step in steps[:-1]:
            x = step.transform(x)
        return x

    def probabilities(self, inputs: np.ndarray | TrialArray) -> np.ndarray:
        """(n_trials, n_classes). A class that training lacked gets 0."""
        x, classifier = self.features(inputs), list(self.steps.values())[-1]
        if hasattr(classifier, "predict_proba"):
            known = classifier.predict_proba(x)
        elif hasattr(classifier, "decision_function"):
            scores = classifier.decision_function(x)
            known = softmax(scores if scores.ndim == 2 else np.column_stack([np.zeros_like(scores), scores]), axis=1)
        else:
            known = classifier.predict(x)[:, None] == self.labels
        probabilities = np.zeros((len(inputs), self.n_classes))
        probabilities[:, self.labels] = known
        return probabilities
