"""Peak amplitudes, peak latencies and approximate entropy, for each channel and window."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mibci.data.trials import Layout
from mibci.dsp.evoked import clean, peak
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_positive, import_extra
from mibci.features.erp.averaging import ALL, Average
from mibci.features.erp.windows import WINDOWS, Windows, check_windows, window_samples

MEASURES = ("amplitude", "latency", "entropy")


class Peaks(NamedTuple):
    """The peaks of average responses, one in each window.

    Attributes
    ----------
    amplitude : ndarray of shape (..., n_windows)
        In microvolts.
    latency : ndarray of shape (..., n_windows)
        In milliseconds.
    on_edge : bool ndarray of shape (..., n_windows)
        Whether the peak is the window's first or last sample.
    """

    amplitude: np.ndarray
    latency: np.ndarray
    on_edge: np.ndarray


@dataclass(frozen=True, kw_only=True)
class ErpFeatures(Average):
    """Peak amplitudes, peak latencies and approximate entropy of one subject's evoked response.

    It maps their trials to (n_measures, n_chans, n_windows), with NaN for what cannot be measured. It also takes the
    parameters of ``Average``.

    Parameters
    ----------
    measure : {"amplitude", "latency", "entropy"} or a sequence of them, default="amplitude"
        Peaks are those of the average. Entropy is that of the trials' samples in the window, laid end to end without
        exact zeros; alone, it takes ``condition=auto`` as ``all``.
    windows : mapping of str to (float, float), default=WINDOWS
        Milliseconds, both ends included. A name that starts with P is a maximum, and with N a minimum.
    entropy : {"relative", "standard"}, default="relative"
        The form of approximate entropy. ``standard`` is that of Pincus (1991); ``mibci.dsp.entropy`` defines both.
    m : int, default=2
        The entropy's template length, in samples.
    r : float, default=0.2
        The entropy's tolerance.
    clean_entropy : bool, default=False
        Remove artifacts before the entropy too.
    """

    methods_name = "features of each subject's evoked response"

    measure: str | Sequence[str] = "amplitude"
    windows: Windows = field(default_factory=lambda: WINDOWS)
    entropy: str = "relative"
    m: int = 2
    r: float = 0.2
    clean_entropy: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "windows", check_windows(self.windows))
        if not self.measures:
            raise InputError(f"model.measure is empty.\nName some of {', '.join(MEASURES)}.")
        check_choice("model.entropy", self.entropy, ("relative", "standard"))
        check_integer("model.m", self.m, 1)
        check_positive("model.r", self.r)
        check_flag("model.clean_entropy", self.clean_entropy)

    @property
    def measures(self) -> tuple[str, ...]:
        names = self.measure if isinstance(self.measure, list | tuple) else [self.measure]
        return tuple(dict.fromkeys(check_choice("model.measure", name, MEASURES) for name in names))

    def _usual(self, present: list[str]) -> str | tuple[str, ...]:
        return ALL if self.measures == ("entropy",) else super()._usual(present)

    def names(self, layout: Layout) -> list[tuple[str, str, str]]:
        """The measure, channel and window of each value of a flattened result."""
        return [(what, where, when) for what in self.measures for where in layout.channels for when in self.windows]

    def peaks(self, erp: np.ndarray, layout: Layout) -> Peaks:
        """Of averages (..., n_times)."""
        windows = window_samples(self.windows, layout)
        found = [peak(erp, window, name.upper().startswith("P")) for name, window in windows.items()]
        amplitude, sample = (np.stack(values, axis=-1) for values in zip(*found, strict=True))
        first, last = np.array([(window.start, window.stop - 1) for window in windows.values()]).T
        latency = 1000 * layout.tmin + 1000 * sample / layout.sfreq
        return Peaks(amplitude, latency, (sample == first) | (sample == last))

    def entropies(self, trials: np.ndarray, conditions: Sequence[str] | np.ndarray, layout: Layout) -> np.ndarray:
        """(n_chans, n_windows). Templates may span the join of two trials."""
        import_extra("numba", "features")
        from mibci.dsp.entropy import relative_entropy, standard_entropy

        function = relative_entropy if self.entropy == "relative" else standard_entropy
        x = trials[np.sort(np.concatenate(self.chosen(conditions)))]
        x = clean(x, self.threshold) if self.clean_entropy else x
        windows = window_samples(self.windows, layout).values()
        joined = (x[:, channel, window].ravel() for channel in range(x.shape[1]) for window in windows)
        values = [function(series[(series != 0) & ~np.isnan(series)], self.m, self.r) for series in joined]
        return np.reshape(values, (x.shape[1], len(windows)))

    def __call__(self, trials: np.ndarray, conditions: Sequence[str] | np.ndarray, layout: Layout) -> np.ndarray:
        found = {}
        if "entropy" in self.measures:
            found["entropy"] = self.entropies(trials, conditions, layout)
        if self.measures != ("entropy",):
            found |= self.peaks(self.erp(trials, conditions, layout), layout)._asdict()
        return np.stack([found[name] for name in self.measures])
