"""The preprocessing recipe, and its use on one recording. Nothing here sees a label."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.alignment import Alignment
from mibci.data.channels import check_names, find_channels
from mibci.data.recording import Recording
from mibci.errors import InputError, check_flag, check_integer, check_number, check_positive


def check_band(key: str, band: Any) -> tuple[float | None, float | None] | None:
    if band is None:
        return None
    if not isinstance(band, list | tuple) or len(band) != 2:
        raise InputError(f"{key} must be two frequencies in Hz, not {band!r}.\nWrite it as '{key}=[8,30]'.")
    low, high = (None if edge is None else check_number(key, edge, 0) for edge in band)
    if high is not None and (low or 0) >= high:
        raise InputError(f"{key}={list(band)} is empty.\nGive the lower edge first, as in '{key}=[8,30]'.")
    return (low or None, high) if low or high else None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The ``preprocess`` settings, applied in this order to each unbroken stretch of a recording.

    reference: ``"average"`` (of all EEG channels, chosen or not), or the channels whose mean is subtracted.
    channels: the channels to keep; ``None`` keeps all EEG channels, in scalp order.
    notch: frequencies to remove, in Hz.
    band: edges in Hz of a Butterworth filter of ``order``, run forwards and backwards. An edge may be ``None``.
    sfreq: the rate to resample to.
    causal: run the filters forwards only, and resample each trial alone, so that no later sample is used.
    per_trial: cut first and filter each trial alone, which distorts its ends.
    span: keep only this part of each trial, in seconds from its onset. Which trials exist does not change.
    align: comes last, and is the top-level ``align`` of a config.
    """

    reference: str | tuple[str, ...] | None = None
    channels: tuple[str, ...] | None = None
    notch: tuple[float, ...] | None = None
    band: tuple[float | None, float | None] | None = None
    order: int = 4
    sfreq: float | None = None
    per_trial: bool = False
    span: tuple[float, float] | None = None
    align: Alignment | None = None
    causal: bool = False

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {
            "band": check_band("preprocess.band", self.band),
            "per_trial": check_flag("preprocess.per_trial", self.per_trial),
            "causal": check_flag("preprocess.causal", self.causal),
            "order": check_integer("preprocess.order", self.order, 1),
        }
        if self.reference not in (None, "average"):
            tidy["reference"] = check_names("preprocess.reference", self.reference) or None
        if self.channels is not None:
            tidy["channels"] = check_names("preprocess.channels", self.channels)
            if not tidy["channels"]:
                raise InputError("preprocess.channels is empty.\nName some channels, or set it to null for all.")
        if self.notch is not None:
            notches = self.notch if isinstance(self.notch, list | tuple) else [self.notch]
            tidy["notch"] = tuple(check_positive("preprocess.notch", freq) for freq in notches) or None
        if self.sfreq is not None:
            tidy["sfreq"] = check_positive("preprocess.sfreq", self.sfreq)
        if self.span is not None:
            if not isinstance(self.span, list | tuple) or len(self.span) != 2:
                raise InputError("preprocess.span must be two times in seconds, as in 'preprocess.span=[0,1]'.")
            tidy["span"] = tuple(check_number("preprocess.span", time) for time in self.span)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)

    @property
    def removes_offset(self) -> bool:
        return bool(self.band and self.band[0])

    def looks_ahead(self, sfreq: float) -> bool:
        """Whether a trial of a recording at ``sfreq`` Hz depends on samples that come after it."""
        return bool(self.band or self.notch or self.sfreq not in (None, sfreq)) and not (self.causal or self.per_trial)

    def kept_samples(self, tmin: float, n_times: int, sfreq: float) -> range:
        """The samples that ``span`` keeps, of a trial that starts at ``tmin``."""
        if self.span is None:
            return range(n_times)
        first, last = (round((time - tmin) * sfreq) for time in self.span)
        if not 0 <= first < last - 1 < n_times:
            raise InputError(
                f"preprocess.span={list(self.span)} is not a part of the trials, which run from {tmin:g} to "
                f"{tmin + n_times / sfreq:g} s.\nChange it, or data.tmin and data.tmax."
            )
        return range(first, last)

    def check_rate(self, sfreq: float, where: str) -> None:
        """Refuse frequencies that a recording at ``sfreq`` Hz, or its resampled form, cannot hold."""
        lowest = min(sfreq, self.sfreq or sfreq)
        cause = f"{where} is sampled at {sfreq:g} Hz" if lowest == sfreq else f"preprocess.sfreq is {lowest:g} Hz"
        if self.band and (top := max(edge or 0 for edge in self.band)) >= lowest / 2:
            raise InputError(
                f"preprocess.band reaches {top:g} Hz, but {cause}, so the Nyquist frequency is {lowest / 2:g} Hz.\n"
                f"Keep preprocess.band below {lowest / 2:g} Hz."
            )
        if self.notch and max(self.notch) >= sfreq / 2:
            raise InputError(
                f"preprocess.notch has {max(self.notch):g} Hz, but the Nyquist frequency of {where} is "
                f"{sfreq / 2:g} Hz.\nRemove that frequency from preprocess.notch."
            )


def cut_trials(recording: Recording, recipe: Recipe, starts: np.ndarray, n_times: int, where: str) -> np.ndarray:
    """Preprocess a recording and cut float32 trials (len(starts), n_chans, n_times).

    starts: each trial's first sample at the recording's own rate. n_times: its length at the recipe's rate.
    """
    from mibci.dsp import filters  # SciPy's signal package is slow to import, and a warm cache does not need it.

    recipe.check_rate(recording.sfreq, where)
    chosen = find_channels(recipe.channels or recording.eeg, recording.channels, where, "preprocess.channels")
    common = recording.eeg if recipe.reference == "average" else recipe.reference or ()
    reference = find_channels(common, recording.channels, where, "preprocess.reference")
    low, high = recipe.band or (None, None)
    sos = filters.design(recording.sfreq, low, high, recipe.order, recipe.notch or ())
    rate = recipe.sfreq or recording.sfreq

    # When all channels are kept, ordering the trials spares a copy of the whole recording.
    everything = slice(None)
    taken, order = (everything, chosen) if len(chosen) == len(recording.channels) else (chosen, everything)
    trials = np.empty((len(starts), len(chosen), n_times), np.float32)
    spans = recording.stretches
    homes = np.searchsorted(spans[:, 0], starts, side="right") - 1
    length = round(n_times * recording.sfreq / rate)
    if recipe.per_trial:
        ends = np.minimum(starts + length, spans[homes, 1])
        spans, homes = np.column_stack([starts, ends]), np.arange(len(starts))
    for home in np.unique(homes):
        first, last = spans[home]
        rows = np.flatnonzero(homes == home)
        x = recording.signal[taken, first:last].astype(np.float64, copy=False)
        if reference:
            x = x - recording.signal[reference, first:last].mean(axis=0, dtype=np.float64)
        if recipe.causal:
            x = filters.forwards(x, sos)[0]
            for row in rows:
                window = x[order, starts[row] - first : starts[row] - first + length]
                trials[row] = filters.resample_window(window, recording.sfreq, rate, n_times)
            continue
        wanted = starts[rows, None] - first + [0, n_times] if rate == recording.sfreq else None
        x = filters.resample(filters.zero_phase(x, sos, wanted), recording.sfreq, rate)
        if x.shape[1] < n_times:  # Rounding at the new rate can ask for a sample more than a ready-cut trial has.
            x = np.pad(x, ((0, 0), (0, n_times - x.shape[1])), mode="edge")
        for row in rows:
            start = min(round((starts[row] - first) * rate / recording.sfreq), x.shape[1] - n_times)
            trials[row] = x[order, start : start + n_times]
    return trials
