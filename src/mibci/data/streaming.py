"""A recipe applied to samples as they arrive."""

from collections.abc import Sequence

import numpy as np

from mibci.data.channels import find_channels
from mibci.data.preprocessing import Recipe
from mibci.dsp import filters


class LiveRecipe:
    """Gives what ``cut_trials`` gives for a causal or per-trial recipe, however the samples are divided into chunks.

    A zero-phase recipe can only be approached: its backward pass starts at the window's end.
    recipe: with its channels, reference and rate spelt out. n_times: a window's length at that rate.
    """

    def __init__(self, recipe: Recipe, channels: Sequence[str], sfreq: float, n_times: int, where: str) -> None:
        recipe.check_rate(sfreq, where)
        self._recipe, self._sfreq, self._rate, self._n_times = recipe, sfreq, recipe.sfreq or sfreq, n_times
        self._chosen = find_channels(recipe.channels or (), channels, where, "preprocess.channels")
        self._reference = find_channels(recipe.reference or (), channels, where, "preprocess.reference")
        self._sos = filters.design(sfreq, *(recipe.band or (None, None)), recipe.order, recipe.notch or ())
        self.length = round(n_times * sfreq / self._rate)
        self.reset()

    def reset(self) -> None:
        self._state: np.ndarray | None = None
        self._held = np.empty((len(self._chosen), 0))

    def extend(self, chunk: np.ndarray, keep: int) -> None:
        """Take in finite samples (n_chans, n), and hold on to the ``keep`` that came before them."""
        x = chunk[self._chosen]
        if self._reference:
            x = x - chunk[self._reference].mean(axis=0)
        if not self._recipe.per_trial:
            x, self._state = filters.forwards(x, self._sos, self._state)
        self._held = np.concatenate([self._held[:, -keep:], x], axis=1)

    def windows(self, ages: Sequence[int]) -> np.ndarray:
        """float32 (len(ages), n_chans, n_times): the windows that start so many samples before the newest's end."""
        return np.array([self._finish(self._held[:, -age:][:, : self.length]) for age in ages], np.float32)

    def _finish(self, x: np.ndarray) -> np.ndarray:
        recipe = self._recipe
        if recipe.per_trial:
            x = filters.forwards(x, self._sos)[0] if recipe.causal else filters.zero_phase(x, self._sos)
        elif not recipe.causal:
            x = filters.forwards(x[:, ::-1], self._sos)[0][:, ::-1]
        return filters.resample_window(x, self._sfreq, self._rate, self._n_times)
