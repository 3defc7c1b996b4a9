"""What it takes to train a user's plain Lightning module as it is written."""

from collections.abc import Callable, Iterator
from typing import Any

import torch

from mibci.data.datamodule import Batch, Batches
from mibci.models.deep.augmentation import Augmenter
from mibci.models.deep.estimator import lightning_package
from mibci.models.deep.trainer import package_of


def overrides_lightning(module: Any, hook: str) -> bool:
    """Whether a Lightning module has its own code for this hook."""
    return getattr(type(module), hook) is not getattr(package_of(module).LightningModule, hook)


def has_own_steps(network: Any) -> bool:
    """Whether a network is a Lightning module that says how it is trained."""
    hooks = ("training_step", "configure_optimizers")
    return bool(lightning_package(network)) and any(overrides_lightning(network, hook) for hook in hooks)


class Pairs:
    """A fold's batches as a ``DataLoader`` of ``(x, y)`` gives them, scaled and perhaps augmented.

    ``trials_of`` takes the trials from a batch.
    """

    def __init__(
        self,
        batches: Batches,
        trials_of: Callable[[Batch], torch.Tensor],
        scale: float,
        augment: Augmenter | None = None,
    ) -> None:
        self._batches, self._trials_of, self._scale, self._augment = batches, trials_of, scale, augment

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[list[torch.Tensor]]:
        for batch in self._batches:
            x, y = self._trials_of(batch), batch.labels.to(batch.inputs[0].device)
            if self._augment:
                x, y = self._augment(x, y)
            yield [x * self._scale, y]
