"""Scalp patterns of linear classifiers (Haufe et al., 2014).

A classifier's weights also cancel noise, so they do not show where a source lies. How the input covaries with the
classifier's output does.
"""

from typing import Any

import numpy as np

from mibci.data.trials import TrialArray, blocks
from mibci.dsp.covariance import sample_covariance
from mibci.models.classical.csp import RANK_TOLERANCE


def linear_outputs(classifier: Any, x: Any, n_classes: int) -> np.ndarray | None:
    """A fitted linear classifier's output for each class, (n_trials, n_classes); ``None`` for any other."""
    weights = getattr(classifier, "coef_", None)
    if not (isinstance(weights, np.ndarray) and isinstance(x, np.ndarray) and x.ndim == 2):
        return None
    if (weights := np.atleast_2d(weights)).shape[1:] != x.shape[1:]:
        return None
    if len(weights) == 1 and n_classes == 2:
        return (x @ weights.T) * [-1, 1]
    # The rows of an SVM's weights are for pairs of classes.
    outputs = classifier.decision_function(x) if hasattr(classifier, "decision_function") else x @ weights.T
    return outputs - outputs.mean(axis=1, keepdims=True) if outputs.shape == (len(x), n_classes) else None


def waveform_patterns(trials: np.ndarray | TrialArray, outputs: np.ndarray) -> np.ndarray:
    """The covariance of each sample with each output, as its root mean square over time: (n_outputs, n_chans).

    trials: (n_trials, n_chans, n_times). outputs: (n_trials, n_outputs).
    """
    centred = outputs - outputs.mean(axis=0)
    total = sum(np.tensordot(centred[place].T, block, 1) for place, block in blocks(trials))
    return np.sqrt(np.mean(np.square(total), axis=-1)) / len(trials)


def power_patterns(trials: np.ndarray | TrialArray, outputs: np.ndarray, are_covariances: bool) -> np.ndarray:
    """For each output, the pattern of the source whose power falls most as it rises: (n_outputs, n_chans).

    With G the covariance of the trials' covariances with the output, and M their mean, the source's filter solves
    ``G w = λ M w`` (Dähne et al., 2014), and its pattern is ``M w``. Of several bands, that with the least λ is taken.

    trials: (n_trials, n_chans, n_times), or covariances; either may have an axis of bands after the first.
    """
    weights = np.vstack([np.ones(len(outputs)), (outputs - outputs.mean(axis=0)).T])
    total: Any = 0
    for place, block in blocks(trials):
        covs = block if are_covariances else _covariances(block)
        covs = covs.reshape(len(covs), -1, *covs.shape[-2:])
        # Each trial counts the same, however loud its subject or its artefacts.
        power = np.trace(covs, axis1=-2, axis2=-1).T
        shares = np.divide(1, power, out=np.zeros_like(power), where=power > 0)
        total = total + (shares[:, None] * weights[:, place]) @ covs.reshape(*covs.shape[:2], -1).swapaxes(0, 1)
    found = [_weakest_sources(sums.reshape(len(weights), *covs.shape[-2:])) for sums in total]
    falls, patterns = (np.array(each) for each in zip(*found, strict=True))
    return patterns[falls.argmin(axis=0), np.arange(outputs.shape[1])]


def _covariances(trials: np.ndarray) -> np.ndarray:
    return sample_covariance(trials.reshape(-1, *trials.shape[-2:])).reshape(*trials.shape[:-1], -1)


def _weakest_sources(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From M and then each output's G, the least λ of each, and its pattern."""
    variances, axes = np.linalg.eigh(sums[0])
    kept = variances >= RANK_TOLERANCE * variances[-1]
    whitener = axes[:, kept] / np.sqrt(np.maximum(variances[kept], 1e-300))
    falls, rotations = np.linalg.eigh(whitener.T @ sums[1:] @ whitener)
    return falls[:, 0], rotations[:, :, 0] @ whitener.T @ sums[0]
