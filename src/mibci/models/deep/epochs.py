"""Book-keeping over the epochs of one fit."""

import math
from typing import Any

import torch
from torch import nn

from mibci.models.base import EarlyStopping


class EpochScores:
    """The logits of an epoch's batches. They stay on the device, so that no step waits for a score.

    weights: of the classes, in every score. Otherwise early stopping would prefer a network that names the largest.
    """

    def __init__(self, weights: torch.Tensor | None = None) -> None:
        self.weights = weights
        self._batches: list[tuple[torch.Tensor, torch.Tensor]] = []

    def add(self, logits: torch.Tensor, labels: torch.Tensor) -> None:
        self._batches.append((logits.detach(), labels))

    def take(self, prefix: str) -> dict[str, float]:
        """The scores since the last call, or nothing if there was no batch."""
        if not self._batches:
            return {}
        logits, labels = (torch.cat(parts) for parts in zip(*self._batches, strict=True))
        self._batches = []
        losses = nn.functional.cross_entropy(logits.float(), labels, reduction="none")
        correct = logits.argmax(dim=1) == labels
        if self.weights is not None:
            weights = self.weights.to(labels.device)[labels]
            share = weights / weights.sum()
            scores = {"loss": losses, "accuracy": correct, "probability": (-losses).exp()}
            return {f"{prefix}_{name}": (share * values).sum().item() for name, values in scores.items()}
        return {
            f"{prefix}_loss": losses.mean().item(),
            f"{prefix}_accuracy": correct.sum().item() / len(labels),
            f"{prefix}_probability": (-losses).exp().mean().item(),
        }


class BestWeights:
    """Early stopping, with the best weights kept in memory."""

    def __init__(self, network: nn.Module, rule: EarlyStopping) -> None:
        self._network, self._rule = network, rule
        self._best, self._waited = math.inf, 0
        self._weights: dict[str, torch.Tensor] | None = None

    def should_stop(self, scores: dict[str, float]) -> bool:
        cost = scores[self._rule.monitor] * (1 if self._rule.monitor == "valid_loss" else -1)
        if cost < self._best - self._rule.min_delta:
            self._best, self._waited = cost, 0
            self._weights = {name: tensor.clone() for name, tensor in self._network.state_dict().items()}
        else:
            self._waited += 1
        return self._waited >= self._rule.patience

    def restore(self) -> None:
        if self._weights is not None:
            self._network.load_state_dict(self._weights)

    def state_dict(self) -> dict[str, Any]:
        return {"best": self._best, "waited": self._waited, "weights": self._weights}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._best, self._waited, self._weights = state["best"], state["waited"], state["weights"]


class AveragedWeights:
    """A callback that leaves a module with the mean of its weights and statistics over the last ``share`` of epochs."""

    def __init__(self, share: float) -> None:
        self._share, self._count = share, 0
        self._mean: dict[str, torch.Tensor] = {}

    def on_train_epoch_end(self, trainer: Any, module: nn.Module) -> None:
        if trainer.global_step > (1 - self._share) * trainer.estimated_stepping_batches + 1e-6:
            self._count += 1
            for name, tensor in module.state_dict().items():
                if torch.is_tensor(tensor) and tensor.is_floating_point():
                    mean = self._mean.get(name, tensor).to(tensor.device, torch.float32)
                    self._mean[name] = torch.lerp(mean, tensor.float(), 1 / self._count)

    def on_train_end(self, trainer: Any, module: nn.Module) -> None:
        module.load_state_dict(module.state_dict() | self._mean)

    def state_dict(self) -> dict[str, Any]:
        return {"count": self._count, "mean": self._mean}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._count, self._mean = state["count"], state["mean"]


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
        self.steps = 0

    def step(self) -> None:
        """Call before each training step. The statistics then lag by about a fifth of the steps taken."""
        for layer, momentum in self._momenta.items():
            if layer.momentum is not None:  # Weight averaging turns it off, to gather new statistics.
                layer.momentum = max(momentum, 4 / (4 + self.steps))
        self.steps += 1

    def finish(self) -> None:
        for layer, momentum in self._momenta.items():
            layer.momentum = momentum
