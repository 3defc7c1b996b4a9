"""From probabilities to a class."""

import numpy as np

ABSTAINED = -1


def decide(probabilities: np.ndarray, abstains: bool = False) -> np.ndarray:
    """The likeliest class of each row. Of equals the first wins, unless the model ``abstains``."""
    tied = (probabilities == probabilities.max(axis=1, keepdims=True)).sum(axis=1) > 1
    return np.where(tied & abstains, ABSTAINED, probabilities.argmax(axis=1))
