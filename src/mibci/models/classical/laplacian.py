"""Band power on a surface Laplacian, the classic decoder that learns no spatial filter."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mibci.data.channels import find_channels, grid_place
from mibci.data.trials import TrialArray
from mibci.errors import InputError, check_integer
from mibci.models.classical.csp import log_variance


def laplacian(channels: Sequence[str], centres: Sequence[str], n_neighbours: int) -> np.ndarray:
    """Filters (len(centres), n_chans): each centre less the mean of its nearest electrodes on the 10-05 grid."""
    places = np.array([grid_place(name) or (np.inf, np.inf) for name in channels])
    filters = np.zeros((len(centres), len(channels)))
    for row, centre in enumerate(find_channels(centres, channels, "The data", "model.centres")):
        if not np.isfinite(places[centre]).all():
            raise InputError(f"The place of {channels[centre]} is not known.\nSet model.centres to 10-20 names.")
        distances = np.hypot(*(places - places[centre]).T)
        distances[centre] = np.inf
        # Electrodes at the same distance are taken together, so that no side is favoured.
        nearest = np.isfinite(distances) & (distances <= np.sort(distances)[:n_neighbours].max() + 1e-9)
        filters[row, nearest] = -1 / max(nearest.sum(), 1)
        filters[row, centre] = 1
    return filters


class LaplacianPower(TransformerMixin, BaseEstimator):
    """Log-variance of the surface Laplacian at some electrodes, from covariances (n_trials, n_chans, n_chans).

    Parameters
    ----------
    centres : sequence of str, default=("C3", "Cz", "C4")
        The electrodes at which the Laplacian is taken.
    n_neighbours : int, default=4
        How many nearest electrodes are averaged and subtracted. Any as near as the last of them count too.
    channels : sequence of str, optional
        The channels' names. A model fills them in.

    Attributes
    ----------
    filters_ : ndarray of shape (n_centres, n_chans)
        The spatial filters, one in each row.
    """

    consumes = "covariance"
    reads_blocks = True

    def __init__(
        self, centres: Sequence[str] = ("C3", "Cz", "C4"), n_neighbours: int = 4, channels: Sequence[str] | None = None
    ) -> None:
        self.centres = centres
        self.n_neighbours = n_neighbours
        self.channels = channels

    def check_settings(self) -> None:
        self.fit(None)

    def fit(self, X: Any, y: Any = None) -> Self:
        self.filters_ = laplacian(
            self.channels or (), self.centres, check_integer("n_neighbours", self.n_neighbours, 1)
        )
        return self

    def transform(self, X: np.ndarray | TrialArray) -> np.ndarray:
        return log_variance(X, self.filters_)
