"""A job and its data with one part of the signal alone, or with that part removed.

The signal is cut before the model's own preprocessing, so no filter carries anything into what is kept.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from mibci.audit.explain.signal_parts import Range, SignalPart, band_of, overlap, region_of, span_of
from mibci.data.cache import Cache
from mibci.data.channels import find_channels
from mibci.data.dataset import Dataset
from mibci.data.piece import Piece
from mibci.data.preprocessing import Preprocessing, cut_trials
from mibci.data.recording import Recording
from mibci.data.trials import Layout
from mibci.dsp import filters
from mibci.experiment.config.objects import declared, literal
from mibci.experiment.job import Job
from mibci.models.base import Estimator
from mibci.storage.digest import derive_seed, digest

# A removed channel that a model insists on holds noise this much weaker than the rest, as zero has no logarithm.
FAINT = 1e-3


@dataclass(frozen=True)
class Ablation:
    """A ``part`` of the signal, which is kept ``alone`` or else removed."""

    part: SignalPart
    alone: bool

    @property
    def title(self) -> str:
        return f"{self.part.name} {'alone' if self.alone else 'removed'}"

    def keeps(self, channel: str) -> bool:
        return self.part.region is None or (region_of(channel) == self.part.region) == self.alone

    def kept(self, whole: Range, limits: Range | None) -> list[Range]:
        """What is left of a range of seconds or Hz, in which the part has these limits."""
        if limits is None:
            return [whole]
        ranges = [limits] if self.alone else [(-np.inf, limits[0]), (limits[1], np.inf)]
        return [shared for one in ranges if (shared := overlap(whole, one))]

    def kept_seconds(self, span: Range) -> list[Range]:
        """The times that hold signal. A control window is moved to the start of the model's own."""
        if self.part.control and self.part.seconds:
            return [(span[0], min(span[0] + self.part.seconds[1] - self.part.seconds[0], span[1]))]
        return self.kept(span, self.part.seconds)

    def leaves_something(self, recipe: Preprocessing, layout: Layout) -> bool:
        """Whether a model with this preprocessing is left with any input."""
        hertz = self.kept(band_of(recipe, layout), self.part.hertz)
        return bool(hertz and self.kept_seconds(span_of(layout)) and any(map(self.keeps, layout.channels)))


def ablated_job(job: Job, dataset: Dataset, ablation: Ablation, narrow: bool) -> Job:
    """The job without the members that are left with no input.

    With ``narrow``, its ``preprocess.channels`` and ``preprocess.span`` close in on what is kept. Otherwise its trials
    keep their shape, for a model that needs certain channels or a certain length.
    """

    def narrowed(settings: dict[str, Any]) -> dict[str, Any] | None:
        recipe = Preprocessing(**settings)
        layout = dataset.layout(recipe)
        if not ablation.leaves_something(recipe, layout):
            return None
        changes: dict[str, Any] = {}
        if narrow and ablation.part.region:
            changes["channels"] = list(filter(ablation.keeps, layout.channels))
        if narrow and ablation.part.seconds:
            kept = ablation.kept_seconds(span_of(layout))
            changes["span"] = [kept[0][0], kept[-1][1]]
        return settings | changes

    preprocess = narrowed(job.config["preprocess"]) or job.config["preprocess"]
    model = job.config["model"]
    if declared(model, Estimator).has_members:
        own = {name: narrowed(member["preprocess"]) for name, member in model["members"].items()}
        members = {
            name: model["members"][name] | {"preprocess": settings} for name, settings in own.items() if settings
        }
        model = model | {"members": members}
    config = job.config | {"preprocess": preprocess, "model": model, "tune": None}
    return replace(job, config=config, template=literal(config))


class Scratch(NamedTuple):
    """Temporary caches: for one ablation, for both of one part, and for all of a run."""

    ablation: Cache
    part: Cache
    run: Cache


def ablated_dataset(dataset: Dataset, ablation: Ablation, scratch: Scratch, in_memory: bool) -> Dataset:
    """The same table of trials, whose views are made from the ablated signal.

    With ``in_memory``, the recordings that it reads stay with ``dataset`` for the next ablation.
    """
    pieces = {piece: _AblatedPiece(piece, ablation, scratch, in_memory) for piece in dataset.pieces}
    for piece, ablated in pieces.items():
        ablated.same_subject = [pieces[other] for other in piece.same_subject]
    other = copy.copy(dataset)
    other.pieces, other.cache, other.quiet = list(pieces.values()), scratch.ablation, True
    # Nothing that was remembered of the whole signal may be taken for this one's.
    other.fingerprint = digest(dataset.fingerprint, ablation)
    other.subject_fingerprints = {name: digest(own, ablation) for name, own in dataset.subject_fingerprints.items()}
    other._prepared, other._views, other._workers = set(), {}, 1
    return other


def has_window(piece: Piece, start: float) -> np.ndarray:
    """For each trial, whether the recording is unbroken from ``start``, in seconds from its cue, up to the trial."""
    starts, firsts = np.array(piece.trials.start, dtype=int), piece.recording.stretches[:, 0]
    homes = firsts[np.searchsorted(firsts, starts, side="right") - 1]
    return starts + round((start - piece.trials.tmin) * piece.sfreq) >= homes


def raw_windows(recording: Recording, recipe: Preprocessing, starts: np.ndarray, length: int, where: str) -> np.ndarray:
    """(n, n_chans, length) of the recipe's channels under its reference, with no filter."""
    x = np.stack([recording.signal[:, start : start + length] for start in starts], dtype=float)
    return _referenced(x, recording.channels, recording.eeg, recipe, where)


def _referenced(
    x: np.ndarray, channels: Sequence[str], eeg: Sequence[str], recipe: Preprocessing, where: str
) -> np.ndarray:
    """A copy of the recipe's channels under its reference, from (n, n_chans, n_times) of all ``channels``."""
    chosen = x.take(find_channels(recipe.channels or eeg, channels, where, "preprocess.channels"), axis=1)
    if common := eeg if recipe.reference == "average" else recipe.reference:
        chosen -= x[:, find_channels(common, channels, where, "preprocess.reference")].mean(axis=1, keepdims=True)
    return chosen


def only_frequencies(x: np.ndarray, sfreq: float, hertz: Range) -> np.ndarray:
    """x (..., n_times) with all other frequencies set to zero.

    A filter would only weaken them, which a model that ignores scale can undo.
    """
    spectrum, freqs = fft.dct(x), np.arange(x.shape[-1]) * sfreq / (2 * x.shape[-1])
    spectrum *= (hertz[0] <= freqs) & (freqs < hertz[1])
    return fft.idct(spectrum, overwrite_x=True)


class _AblatedPiece(Piece):
    def __init__(self, whole: Piece, ablation: Ablation, scratch: Scratch, in_memory: bool) -> None:
        vars(self).update(vars(whole))
        self.cache, self._items, self._cuts = scratch.ablation, {}, {}
        self._whole, self._ablation, self._scratch, self._in_memory = whole, ablation, scratch, in_memory
        self._in_band: Recording | None = None

    @property
    def recording(self) -> Recording:
        raise NotImplementedError("The model reads whole recordings, from which no part can be taken.")

    def release(self) -> None:
        self._in_band = None
        self._cuts.clear()
        if not self._in_memory:
            self._whole.release()

    def cut(self, recipe: Preprocessing) -> np.ndarray:
        if recipe not in self._cuts:
            own, seconds = self._with_own_reference(recipe), self._ablation.part.seconds
            trials = self._windowed(own, seconds) if seconds else self._continuous(own)
            self._cuts[recipe] = self._without_removed_channels(trials, recipe)
        return self._cuts[recipe]

    def _with_own_reference(self, recipe: Preprocessing) -> Preprocessing:
        """An average over all channels would bring the removed ones back."""
        if recipe.reference != "average":
            return recipe
        kept = tuple(filter(self._ablation.keeps, self.eeg))
        return replace(recipe, reference=kept if len(kept) > 1 else None)

    def _continuous(self, recipe: Preprocessing) -> np.ndarray:
        """The preprocessing is linear, so the trials are filtered once for all regions, and once for each band."""
        channels, hertz = (*self.eeg, *self.facts["eog"]), self._ablation.part.hertz
        everything = replace(recipe.whole, channels=channels, reference=None)
        trials = self._filtered_trials(everything, hertz)
        if hertz and not self._ablation.alone:
            trials = self._filtered_trials(everything, None) - trials
        trials = recipe.crop(trials, self.trials.tmin, recipe.sfreq or self.sfreq)
        return _referenced(trials, channels, self.eeg, recipe, self.entry.name)

    def _filtered_trials(self, recipe: Preprocessing, hertz: Range | None) -> np.ndarray:
        cache = self._scratch.part if hertz else self._scratch.run
        if item := cache.get(key := digest(self.key, recipe, hertz)):
            return item.array
        recording = self._whole.cleaned(recipe)
        if hertz and self._in_band is None:
            signal = recording.signal.astype(np.float32)
            for first, last in recording.stretches:
                signal[:, first:last] = only_frequencies(signal[:, first:last], self.sfreq, hertz)
            self._in_band = replace(recording, signal=signal)
        starts, n_times = np.array(self.trials.start, dtype=int), self.trials.n_times(recipe.sfreq or self.sfreq)
        trials = cut_trials((hertz and self._in_band) or recording, recipe, starts, n_times, self.entry.name)
        return cache.put(key, None, trials).array

    def _windowed(self, recipe: Preprocessing, seconds: Range) -> np.ndarray:
        """Each stretch of time that is kept is cut out and filtered by itself. The rest of the trial is zero."""
        rate, tmin, part = recipe.sfreq or self.sfreq, self.trials.tmin, self._ablation.part
        samples = recipe.kept_samples(tmin, self.trials.n_times(rate), rate)
        span, starts = (tmin + samples.start / rate, tmin + samples.stop / rate), np.array(self.trials.start, dtype=int)
        trials = np.zeros((len(starts), len(recipe.channels or self.eeg), len(samples)), np.float32)
        rows = has_window(self._whole, seconds[0]) if part.control else np.ones(len(starts), bool)
        for begin, end in self._ablation.kept_seconds(span):
            first, last = round((begin - span[0]) * rate), round((end - span[0]) * rate)
            if last - first < 2 or not rows.any():
                continue
            source = seconds[0] if part.control else begin
            offset, stop = (round((time - tmin) * self.sfreq) for time in (source, source + end - begin))
            length = min(stop, self.trials.n_times(self.sfreq)) - offset
            x = raw_windows(self._whole.cleaned(recipe), recipe, starts[rows] + offset, length, self.entry.name)
            if part.hertz:
                x = only_frequencies(x, self.sfreq, part.hertz)
            if last - first < len(samples):  # An offset would make a step beside the zeros.
                x -= x.mean(axis=-1, keepdims=True)
            trials[rows, :, first:last] = _filtered(x, recipe, self.sfreq, last - first)
        return trials

    def _without_removed_channels(self, trials: np.ndarray, recipe: Preprocessing) -> np.ndarray:
        kept = np.array([self._ablation.keeps(name) for name in recipe.channels or self.eeg])
        if not kept.all():
            noise = np.random.default_rng(derive_seed(self.key)).standard_normal(trials[:, ~kept].shape, np.float32)
            trials[:, ~kept] = FAINT * trials[:, kept].std(axis=-1).mean(axis=-1)[:, None, None] * noise
        return trials


def _filtered(x: np.ndarray, recipe: Preprocessing, sfreq: float, n_times: int) -> np.ndarray:
    """Windows (n, n_chans, length) after the recipe's filters and resampling, as ``n_times`` samples."""
    low, high = recipe.band or (None, None)
    sos, rows = filters.design(sfreq, low, high, recipe.order, recipe.notch or ()), x.reshape(-1, x.shape[-1])
    rows = filters.forwards(rows, sos)[0] if recipe.causal else filters.zero_phase(rows, sos)
    return filters.resample_window(rows, sfreq, recipe.sfreq or sfreq, n_times).reshape(*x.shape[:2], n_times)
