"""Time-delay embedding, which lets a covariance hold the spectrum as well as the spatial pattern."""

from dataclasses import dataclass

import numpy as np

from mibci.errors import InputError, check_integer, check_positive


@dataclass(frozen=True)
class TimeDelays:
    """Each trial stacked on delayed copies of itself: (n_trials, order * n_chans, n_times less the longest delay).

    Parameters
    ----------
    order : int, default=3
        The number of copies, the undelayed one included.
    lag : float, default=0.025
        Seconds between copies, rounded to whole samples and at least one. The default is a quarter cycle at 10 Hz.

    References
    ----------
    Carrara and Papadopoulo (2024), who call the result's covariance the augmented covariance.
    """

    order: int = 3
    lag: float = 0.025

    def __post_init__(self) -> None:
        check_integer("model.order", self.order, 1)
        check_positive("model.lag", self.lag)

    def __call__(self, trials: np.ndarray, sfreq: float, channels: tuple[str, ...]) -> np.ndarray:
        step = max(round(self.lag * sfreq), 1)
        longest = step * (self.order - 1)
        n_times = trials.shape[-1] - longest
        if n_times < 2:
            raise InputError(
                f"The longest delay, {longest / sfreq:g} s, leaves nothing of a trial of {trials.shape[-1] / sfreq:g} "
                "s.\nLower model.order or model.lag, which is in seconds."
            )
        return np.concatenate([trials[..., start : start + n_times] for start in range(longest, -1, -step)], axis=1)
