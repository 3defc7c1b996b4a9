"""Matrices that even out a network's input channels. Each is fitted on training trials, which have no offset."""

import numpy as np

from mibci.data.trials import TrialArray

# Whitening must not blow up a direction that holds nothing, as after an average reference.
SHRINKAGE = 0.01


def standardising_matrix(trials: TrialArray, kind: str | bool) -> np.ndarray:
    """The matrix (n_chans, n_chans) that multiplies each of the trials (n_trials, n_chans, n_times).

    With ``True``, every channel gets a variance of 1, and a flat one stays flat. With ``"whiten"``, the channels also
    lose their correlations. That matrix is the symmetric one, so each row still stands for its electrode.
    """
    covs = np.concatenate([block @ block.swapaxes(1, 2) for _, block in trials.blocks()], dtype=np.float64)
    covs /= trials.shape[-1]
    if kind != "whiten":
        variances = np.diagonal(covs.mean(axis=0))
        live = variances > 1e-12 * variances.max()
        return np.diag(live / np.sqrt(np.where(live, variances, 1)))
    identity = np.eye(trials.shape[1])
    powers = np.trace(covs, axis1=1, axis2=2) / len(identity)
    if not (typical := np.median(powers)):
        return identity
    # A trial with an artefact counts no more than a typical one.
    mean = np.mean(covs * (typical / np.maximum(powers, typical))[:, None, None], axis=0)
    values, vectors = np.linalg.eigh((1 - SHRINKAGE) * mean + SHRINKAGE * typical * identity)
    return vectors / np.sqrt(values) @ vectors.T
