"""The preprocessing settings, and their use on one recording. Nothing here sees a label."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mibci.data.channels import check_names, find_channels
from mibci.data.recording import Recording
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number, check_positive
from mibci.storage.digest import ADDED, plain

if TYPE_CHECKING:
    from mibci.data.cleaning.settings import Cleaning, FixedRegression

MOST_ORDER, MOST_UPSAMPLING, MOST_DOWNSAMPLING = 64, 32, 2000
# As a share of the sampling rate. Below it, a filter's poles round to 1.
LOWEST_EDGE = 1e-8


def check_band(key: str, band: Any) -> tuple[float | None, float | None] | None:
    """The setting ``key`` as two edges in Hz, of which one may be ``None``; or ``None`` for no filter."""
    if band is None:
        return None
    if not isinstance(band, list | tuple) or len(band) != 2:
        raise InputError(f"{key} must be two frequencies in Hz, not {band!r}.\nWrite it as '{key}=[8,30]'.")
    low, high = (None if edge is None else check_number(key, edge, 0) for edge in band)
    if high is not None and (low or 0) >= high:
        raise InputError(f"{key}={list(band)} is empty.\nGive the lower edge first, as in '{key}=[8,30]'.")
    return (low or None, high) if low or high else None


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """Whitening of the trials of each subject or session by their mean covariance, test trials included.

    Parameters
    ----------
    method : {"euclidean", "riemann"}, default="euclidean"
        The arithmetic mean or the Riemannian one.
    per : {"subject", "session"}, default="session"
        Which trials share a mean.
    causal : bool, default=False
        Whiten each trial by the mean of itself and the earlier ones, which a live system can do.
    half_life : float, optional
        In a causal mean, a trial's weight halves after this many later trials. By default all count the same.

    References
    ----------
    He and Wu (2020), for the arithmetic mean. Zanini et al. (2018), for the Riemannian one.
    """

    method: str = "euclidean"
    per: str = "session"
    causal: bool = False
    half_life: float | None = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        check_choice("align.method", self.method, ("euclidean", "riemann"))
        check_choice("align.per", self.per, ("subject", "session"))
        check_flag("align.causal", self.causal)
        if self.half_life is not None:
            check_number("align.half_life", self.half_life, 1)
            if not self.causal:
                raise InputError("align.half_life needs a running mean.\nSet align.causal=true, or use align=adaptive.")

    @property
    def settings(self) -> dict[str, Any]:
        """Its keys under ``align``, as a run's hash has them."""
        return {name: value for name, value in plain(self).items() if name != "type"}

    @property
    def test_data_used(self) -> str:
        trials = "earlier unlabelled trials" if self.causal else "unlabelled trials"
        forgetting = f", with a half-life of {self.half_life:g} trials" if self.half_life else ""
        return f"{trials} ({self.method} alignment per {self.per}{forgetting})"

    def means(self, covs: np.ndarray) -> np.ndarray:
        """The mean of (n_trials, n_chans, n_chans), or if it is causal the mean up to each trial."""
        from mibci.dsp import whitening

        if self.causal:
            return whitening.running_means(covs, self.method, self.half_life)
        return whitening.mean_covariance(covs, self.method)


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """The ``preprocess`` settings, applied to each unbroken stretch of a recording.

    The order is: cleaning, reference, channels, filters, resampling, epoching, ``span`` and alignment.

    Parameters
    ----------
    reference : str or tuple of str, optional
        ``"average"`` (of all EEG channels, chosen or not), or the channels whose mean is subtracted.
    channels : tuple of str, optional
        The channels to keep. By default all EEG channels, in scalp order.
    notch : tuple of float, optional
        Frequencies to remove, in Hz.
    band : (float or None, float or None), optional
        Edges in Hz of a Butterworth filter, run forwards and backwards. An edge of ``None`` is open.
    order : int, default=4
        The order of the Butterworth filter.
    sfreq : float, optional
        The rate to resample to, in Hz.
    per_trial : bool, default=False
        Epoch first and filter each trial alone, which distorts its ends.
    span : (float, float), optional
        Keep only this part of each trial, in seconds from its onset. Which trials exist does not change.
    align : Alignment, optional
        The top-level ``align`` of a config.
    causal : bool, default=False
        Run the filters forwards only, and resample each trial alone, so that no later sample is used.
    clean : Cleaning or FixedRegression, optional
        The top-level ``clean`` of a config, or in a fitted model what is left of it.
    """

    stored_as = "Recipe"

    reference: str | tuple[str, ...] | None = None
    channels: tuple[str, ...] | None = None
    notch: tuple[float, ...] | None = None
    band: tuple[float | None, float | None] | None = None
    order: int = 4
    sfreq: float | None = None
    per_trial: bool = False
    span: tuple[float, float] | None = None
    align: Alignment | None = None
    causal: bool = field(default=False, metadata=ADDED)
    clean: "Cleaning | FixedRegression | None" = field(default=None, metadata=ADDED)

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {
            "band": check_band("preprocess.band", self.band),
            "per_trial": check_flag("preprocess.per_trial", self.per_trial),
            "causal": check_flag("preprocess.causal", self.causal),
            "order": check_integer("preprocess.order", self.order, 1),
        }
        if self.order > MOST_ORDER:
            raise InputError(
                f"preprocess.order={self.order} is too high: such a Butterworth filter cannot be computed accurately.\n"
                f"Use at most {MOST_ORDER}; 2 to 8 is usual."
            )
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

    @property
    def regression(self) -> "FixedRegression | None":
        """The cleaning of a fitted model, which is done sample by sample."""
        return self.clean.fixed if self.clean else None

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

    def crop(self, trials: np.ndarray, tmin: float, sfreq: float) -> np.ndarray:
        """What ``span`` keeps of whole trials (n_trials, n_chans, n_times) that start at ``tmin``."""
        kept = self.kept_samples(tmin, trials.shape[-1], sfreq)
        return trials[..., kept.start : kept.stop]

    @cached_property
    def whole(self) -> "Preprocessing":
        """The steps up to the epoching of whole trials: no ``span``, and no alignment."""
        return replace(self, span=None, align=None)

    @property
    def settings(self) -> dict[str, Any]:
        """Its keys under ``preprocess``, as a run's hash has them."""
        return {name: value for name, value in plain(self).items() if name not in ("type", "align", "clean")}

    def check_rate(self, sfreq: float, where: str) -> None:
        """Refuse frequencies that a recording at ``sfreq`` Hz, or its resampled form, cannot hold."""
        if self.sfreq and not 1 / MOST_DOWNSAMPLING <= self.sfreq / sfreq <= MOST_UPSAMPLING:
            raise InputError(
                f"preprocess.sfreq={self.sfreq:.10g} is out of all proportion to the {sfreq:g} Hz of {where}.\n"
                "Give the rate in Hz. Upsampling adds no information."
            )
        lowest = min(sfreq, self.sfreq or sfreq)
        cause = f"{where} is sampled at {sfreq:g} Hz" if lowest == sfreq else f"preprocess.sfreq is {lowest:g} Hz"
        if self.band and (top := max(edge or 0 for edge in self.band)) >= lowest / 2:
            raise InputError(
                f"preprocess.band reaches {top:g} Hz, but {cause}, so the Nyquist frequency is {lowest / 2:g} Hz.\n"
                f"Keep preprocess.band below {lowest / 2:g} Hz."
            )
        for key, edges in {"band": self.band, "notch": self.notch}.items():
            if (least := min(filter(None, edges or ()), default=sfreq)) < LOWEST_EDGE * sfreq:
                raise InputError(
                    f"preprocess.{key} has {least:g} Hz, too low for a filter at the {sfreq:g} Hz of {where}.\n"
                    "Give it in Hz. For a band that is open below, write null."
                )
        if self.notch and max(self.notch) >= sfreq / 2:
            raise InputError(
                f"preprocess.notch has {max(self.notch):g} Hz, but the Nyquist frequency of {where} is "
                f"{sfreq / 2:g} Hz.\nRemove that frequency from preprocess.notch."
            )


def cut_trials(recording: Recording, recipe: Preprocessing, starts: np.ndarray, n_times: int, where: str) -> np.ndarray:
    """Preprocess a recording and cut its trials.

    Parameters
    ----------
    recording : Recording
    recipe : Preprocessing
        Its ``span`` and ``align`` are not applied here, and of its cleaning only a fitted model's ``regression``.
    starts : ndarray of shape (n_trials,)
        Each trial's first sample, at the recording's own rate.
    n_times : int
        A trial's length, at the rate after resampling.
    where : str
        What messages call the recording.

    Returns
    -------
    float32 ndarray of shape (n_trials, n_chans, n_times)
        In microvolts.
    """
    from mibci.dsp import filters  # SciPy's signal package is slow to import, and a warm cache does not need it.

    recipe.check_rate(recording.sfreq, where)
    if recipe.regression:
        recording = replace(recording, signal=recipe.regression.subtract(recording.signal, recording.channels, where))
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
