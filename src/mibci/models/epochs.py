"""Book-keeping over the epochs of one fit."""

import math

import torch
from torch import nn

from mibci.models.training import EarlyStopping


class Tally:
    """Loss and accuracy summed over an epoch. They stay on the device, so that no step waits for them."""

    def __init__(self) -> None:
        self._losses: list[torch.Tensor] = []
        self._correct: list[torch.Tensor] = []

    def add(self, loss: torch.Tensor, logits: torch.Tensor, labels: torch.Tensor) -> None:
        self._losses.append(loss.detach() * len(labels))
        self._correct.append(logits.argmax(dim=1) == labels)

    def take(self, prefix: str) -> dict[str, float]:
        """The means since the last call, or nothing if there was no batch."""
        if not self._losses:
            return {}
        correct = torch.cat(self._correct)
        loss = torch.stack(self._losses).sum().item() / len(correct)
        self._losses, self._correct = [], []
        return {f"{prefix}_loss": loss, f"{prefix}_accuracy": correct.sum().item() / len(correct)}


class BestWeights:
    """Early stopping, with the best weights kept in memory."""

    def __init__(self, network: nn.Module, rule: EarlyStopping) -> None:
        self._network, self._rule = network, rule
        self._best, self._waited = math.inf, 0
        self._weights: dict[str, torch.Tensor] | None = None

    def should_stop(self, scores: dict[str, float]) -> bool:
        cost = scores["valid_loss"] if self._rule.monitor == "valid_loss" else -scores["valid_accuracy"]
        if cost < self._best - self._rule.min_delta:
            self._best, self._waited = cost, 0
            self._weights = {name: tensor.clone() for name, tensor in self._network.state_dict().items()}
        else:
            self._waited += 1
        return self._waited >= self._rule.patience

    def restore(self) -> None:
        if self._weights is not None:
            self._network.load_state_dict(self._weights)


class BatchNormWarmup:
    """Gives new BatchNorm layers a larger momentum at first, so that their running statistics are usable at once.

    With EEGNet's momentum of 0.01 and one subject's few steps per epoch, they would still be mostly their initial
    values when training ends, and both validation and test would see a badly scaled network.
    """

    def __init__(self, network: nn.Module) -> None:
        self._momenta = {
            layer: layer.momentum
            for layer in network.modules()
            if isinstance(layer, nn.modules.batchnorm._BatchNorm)
            and layer.momentum is not None
            and layer.num_batches_tracked == 0
        }
        self._step = 0

    def step(self) -> None:
        """Call before each training step. The statistics then lag by about a fifth of the steps taken."""
        for layer, momentum in self._momenta.items():
            layer.momentum = max(momentum, 4 / (4 + self._step))
        self._step += 1

    def finish(self) -> None:
        for layer, momentum in self._momenta.items():
            layer.momentum = momentum
