"""Changes to training batches that keep, or knowingly swap, their class."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn import functional

from mibci.data.trials import Layout
from mibci.errors import InputError, check_choice, check_integer, check_number, check_positive, listing
from mibci.models.mirroring import opposite_classes, unpaired


@dataclass(frozen=True, kw_only=True)
class Augmentation:
    """crop: the network sees this many seconds from a random start. A test trial gets the mean over even crops.

    recombine: the chance that a trial is rebuilt from ``n_segments`` pieces of its class's trials (Lotte, 2015).
    channel_dropout: the chance that a channel is zeroed. noise: white noise, as a share of the typical amplitude.
    mirror: the chance that left and right electrodes change places, and the two classes in ``swap`` with them.
        By default those are the classes whose names differ by ``left`` and ``right``; ``[]`` swaps none.
    """

    crop: float | None = None
    recombine: float = 0.0
    n_segments: int = 4
    channel_dropout: float = 0.0
    noise: float = 0.0
    mirror: float = 0.0
    swap: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.crop is not None:
            check_positive("model.augment.crop", self.crop)
        for key in ("recombine", "channel_dropout", "mirror"):
            check_number(f"model.augment.{key}", getattr(self, key), 0, 1)
        check_number("model.augment.noise", self.noise, 0)
        check_integer("model.augment.n_segments", self.n_segments, 2)

    def __bool__(self) -> bool:
        return any((self.crop, self.recombine, self.channel_dropout, self.noise, self.mirror))

    def n_times(self, layout: Layout) -> int:
        """The samples that the network sees."""
        if self.crop and round(self.crop * layout.sfreq) > layout.n_times:
            raise InputError(
                f"model.augment.crop={self.crop:g} is longer than a trial, {layout.n_times / layout.sfreq:g} s.\n"
                "Shorten it, or lengthen the trials."
            )
        return round(self.crop * layout.sfreq) if self.crop else layout.n_times


def even_crops(x: torch.Tensor, n_times: int) -> list[torch.Tensor]:
    """Crops from the start of x to its end, at most a quarter of their length apart."""
    slack = x.shape[-1] - n_times
    starts = np.linspace(0, slack, 1 + -(-4 * slack // n_times)).round().astype(int)
    return [x[..., start : start + n_times] for start in starts]


class Augmenter:
    """Applies an ``Augmentation``, with braindecode's transforms where it has them. amplitude: of a typical trial."""

    def __init__(self, settings: Augmentation, layout: Layout, amplitude: float = 1.0, seed: int = 0) -> None:
        from braindecode import augmentation as stock

        self._settings, self._n_times = settings, settings.n_times(layout)
        self._rng = rng = np.random.RandomState(seed)
        self._recombine = stock.SegmentationReconstruction(settings.recombine, settings.n_segments, rng)
        self._others = [stock.ChannelsDropout(1.0, settings.channel_dropout, rng)] * bool(settings.channel_dropout)
        self._others += [stock.GaussianNoise(1.0, settings.noise * amplitude, rng)] * bool(settings.noise)
        if settings.mirror:
            self._opposite = torch.tensor(stock.ChannelsSymmetry(1.0, _mirrorable(layout.channels)).permutation)
            self._swapped = torch.tensor(_swapped_labels(layout.classes, settings.swap))

    def __call__(self, x: torch.Tensor, labels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        settings, length = self._settings, x.shape[-1]
        if settings.mirror:
            # braindecode's transform would not say which trials it chose, and their labels must follow.
            chosen = torch.from_numpy(self._rng.random_sample(len(x)) < settings.mirror).to(x.device)
            x = x.clone()
            x[chosen] = x[chosen][:, self._opposite]
            labels = torch.where(chosen, self._swapped.to(x.device)[labels], labels)
        if settings.recombine:  # Without the padding, braindecode zeroes the samples after the last whole segment.
            x, labels = self._recombine(functional.pad(x, (0, -length % settings.n_segments)), labels)
            x = x[..., :length]
        if self._n_times < length:
            starts = self._rng.randint(length - self._n_times + 1, size=len(x))
            x = torch.stack([trial[:, start : start + self._n_times] for trial, start in zip(x, starts, strict=True)])
        for transform in self._others:
            x, labels = transform(x, labels)
        return x, labels


def _mirrorable(channels: Sequence[str]) -> list[str]:
    """The names, checked: braindecode pairs any odd number with the next even one, whatever it means."""
    if lone := unpaired(channels):
        raise InputError(
            f"model.augment.mirror needs 10-20 channels in left-right pairs, but {listing(lone)} has no partner.\n"
            "Leave such channels out with data.exclude."
        )
    return list(channels)


def _swapped_labels(classes: Sequence[str], swap: Sequence[str] | None) -> list[int]:
    """The class that each becomes in a mirror."""
    if swap is not None:
        pair = [check_choice("model.augment.swap", str(name), classes) for name in swap]
        if len(pair) not in (0, 2):
            raise InputError("model.augment.swap must name two classes, or none.")
        return [classes.index(pair[1 - pair.index(name)] if name in pair else name) for name in classes]
    if (opposite := opposite_classes(classes)) is None:
        raise InputError(
            f"model.augment.mirror cannot tell what becomes of the classes {listing(classes)} in a mirror.\n"
            "Name the two that change places, as in 'model.augment.swap=[a,b]', or none with 'model.augment.swap=[]'."
        )
    return opposite
