"""A fitted model apart from its training data, Lightning and Hydra: what a bundle holds and a live loop runs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mibci.data.views import AnyView


class Predictor(Protocol):
    """An object whose attributes are plain values, arrays, dataclasses and scikit-learn estimators."""

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        """(n_trials, n_classes) for one person's trials under the part's view."""


@dataclass(frozen=True, eq=False)
class Part:
    """A model is the weighted mean of its parts' probabilities. Only an ensemble has more than one.

    pooled: it answers once for all the trials that it is given, and so cannot decode a single window.
    """

    view: AnyView
    predictor: Predictor
    weight: float = 1.0
    pooled: bool = False
