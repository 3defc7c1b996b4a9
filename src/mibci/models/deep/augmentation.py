"""Changes to training batches that keep, or knowingly swap, their class."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from mibci.data.channels import grid_place
from mibci.data.trials import Layout
from mibci.errors import InputError, check_choice, describe, listing
from mibci.models.deep.estimator import Augmentation
from mibci.models.frozen.folded import crop_starts
from mibci.models.mirroring import opposite_classes, unpaired


def even_crops(x: torch.Tensor, n_times: int) -> list[torch.Tensor]:
    """The crops on which a trial is tested."""
    return [x[..., start : start + n_times] for start in crop_starts(x.shape[-1], n_times)]


class Augmenter:
    """Applies an ``Augmentation`` to batches, with braindecode's transforms where it has them.

    Parameters
    ----------
    settings : Augmentation
    layout : Layout
    amplitude : float, default=1.0
        Of a typical trial. The noise is a share of it.
    seed : int, default=0
    """

    def __init__(self, settings: Augmentation, layout: Layout, amplitude: float = 1.0, seed: int = 0) -> None:
        self._settings, self._n_times = settings, settings.n_times(layout)
        self.rng = rng = np.random.RandomState(seed)
        if settings.mirror:
            self._opposite = torch.tensor(_opposite_channels(layout.channels))
            self._swapped = torch.tensor(_swapped_labels(layout.classes, settings.swap))
        self._others: list[Any] = []
        if not (settings.recombine or settings.channel_dropout or settings.noise or settings.transforms):
            return
        from braindecode import augmentation as stock  # It takes seconds.

        self._recombine = stock.SegmentationReconstruction(settings.recombine, settings.n_segments, rng)
        for name, arguments in (settings.transforms or {}).items():
            self._others.append(_transform(name, arguments or {}, layout, self._n_times, rng))
        if settings.channel_dropout:
            self._others.append(stock.ChannelsDropout(1.0, settings.channel_dropout, rng))
        if settings.noise:
            self._others.append(stock.GaussianNoise(1.0, settings.noise * amplitude, rng))

    def __call__(self, x: torch.Tensor, labels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        settings, length = self._settings, x.shape[-1]
        if settings.mirror:
            # braindecode's transform would not say which trials it chose, and their labels must follow.
            chosen = torch.from_numpy(self.rng.random_sample(len(x)) < settings.mirror).to(x.device)
            rows = torch.arange(x.shape[0] * x.shape[1], device=x.device).view(x.shape[:2])
            rows = torch.where(chosen[:, None], rows[:, self._opposite], rows)
            x = x.flatten(0, 1).index_select(0, rows.flatten()).view(x.shape)
            labels = torch.where(chosen, self._swapped.to(x.device)[labels], labels)
        if settings.recombine:  # Without the padding, braindecode zeroes the samples after the last whole segment.
            x, labels = self._recombine(functional.pad(x, (0, -length % settings.n_segments)), labels)
            x = x[..., :length]
        if self._n_times < length:
            starts = self.rng.randint(length - self._n_times + 1, size=len(x))
            x = torch.stack([trial[:, start : start + self._n_times] for trial, start in zip(x, starts, strict=True)])
        for transform in self._others:
            x, labels = transform(x, labels)
        return x, labels

    def mix(self, x: torch.Tensor, labels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, float]:
        """Mixup (Zhang et al., 2018): the blended trials, their partners' labels, and the share that is their own."""
        share = float(self.rng.beta(self._settings.mixup, self._settings.mixup))
        partners = torch.from_numpy(self.rng.permutation(len(x))).to(x.device)
        return torch.lerp(x[partners], x, max(share, 1 - share)), labels[partners], max(share, 1 - share)


def _transform(name: str, given: Mapping[str, Any], layout: Layout, n_times: int, rng: np.random.RandomState) -> Any:
    """One of braindecode's transforms, which has been seen to work on such trials."""
    from braindecode import augmentation as stock

    kinds = {
        key: kind for key, kind in vars(stock).items() if inspect.isclass(kind) and stock.Transform in kind.mro()[1:]
    }
    if name == "Mixup":
        raise InputError("model.augment.transforms cannot blend labels.\nUse model.augment.mixup in place of Mixup.")
    kind: Any = kinds[check_choice("model.augment.transforms", name, kinds)]
    known = {"probability": 0.5, "sfreq": layout.sfreq, "ordered_ch_names": list(layout.channels), "random_state": rng}
    filled = {key: value for key, value in known.items() if key in inspect.signature(kind).parameters} | dict(given)
    try:
        trial = kind(**filled | {key: 1 for key in ("probability", "random_state") if key in filled})
        x = torch.arange(4.0 * len(layout.channels) * n_times).sin().reshape(4, -1, n_times)
        trial(x, torch.arange(4) % 2)
        return kind(**filled)
    except Exception as error:
        raise InputError(
            f"model.augment.transforms: {name} does not work: {describe(error)}\nCheck its arguments."
        ) from error


def _opposite_channels(channels: Sequence[str]) -> list[int]:
    """The channel that each becomes in a mirror."""
    if lone := unpaired(channels):
        raise InputError(
            f"model.augment.mirror needs 10-20 channels in left-right pairs, but {listing(lone)} has no partner.\n"
            "Leave such channels out with data.exclude."
        )
    places = [place for place in map(grid_place, channels) if place]
    return [places.index((-column, row)) for column, row in places]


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
