"""Refusing the settings of a network that its own code, a callback or another setting would pass by."""

from abc import ABC, abstractmethod
from typing import Any

import torch
from torch import nn

from mibci.data.trials import Layout
from mibci.errors import InputError, describe, listing
from mibci.models.base import Training
from mibci.models.deep.estimator import NetworkEstimator
from mibci.models.deep.optimization import make_scheduler, monitor_of
from mibci.models.deep.plain_module import overrides_lightning
from mibci.models.deep.trainer import callbacks_in
from mibci.models.deep.training import Callbacks, needs_validation
from mibci.parts import parameters_of

_TRAINING_HOOKS = ("make_heads", "compute_loss", "training_step", "configure_optimizers")


class ConflictChecks(NetworkEstimator, ABC):
    """The part of ``NetworkDecoder`` that finds such conflicts, before any fit."""

    @abstractmethod
    def _overrides(self, *methods: str) -> bool:
        """Whether the user's subclass has any of these methods of its own."""

    @abstractmethod
    def _optimizer_for(self, weights: list[nn.Parameter], fused: bool) -> Any:
        """The optimizer that a fit would use."""

    def _check_beside_own_steps(self, module: nn.Module) -> list[str]:
        """Refuse what would be ignored, since the module is trained as it is written."""
        usual = {name: item.default for name, item in parameters_of(NetworkEstimator).items()}
        asked = {name: getattr(self, name) != usual[name] for name in ("lr", "weight_decay", "schedule")}
        asked["lr"] &= not self._has_auto_lr
        asked |= {"label_smoothing": self._label_smoothing, "warmup": self._warmup}
        asked |= {"average_weights": self._average_weights, "augment.mixup": self.augmentation.mixup}
        asked |= {"class_weight": self._balanced, "loss": self._criterion, "optimizer": self._make_optimizer}
        asked |= {"scheduler": self._make_scheduler, "augment.crop": self.augmentation.crop}
        ignored = [f"model.{name}" for name, value in asked.items() if value]
        ignored += [f"{type(self).__name__}.{name}" for name in _TRAINING_HOOKS if self._overrides(name)]
        name = type(module).__name__
        if ignored:
            raise InputError(
                f"{name} is a Lightning module, and is trained by its own steps and optimizers, so {listing(ignored)} "
                "would have no effect.\nLeave that out, and give the module its own arguments."
            )
        unused = [hook for hook in ("test_step", "predict_step") if overrides_lightning(module, hook)]
        return [f"{name} is tested by its forward method, so its {' and '.join(unused)} is not run."] if unused else []

    def _check_beside_overrides(self) -> None:
        """Refuse what a subclass's own code would pass by."""
        passed_by: dict[str, tuple[Any, ...]] = {
            "augment.mixup": (self.augmentation.mixup, "compute_loss", "training_step"),
            "standardise": (self._standardise, "forward"),
            "warmup": (self._warmup, "configure_optimizers"),
        }
        for key, (asked, *methods) in passed_by.items():
            if asked and (own := list(filter(self._overrides, methods))):
                raise InputError(
                    f"{type(self).__name__} has its own {own[0]}, so model.{key} cannot work.\nLeave it out."
                )

    def _check_optimization(self, layout: Layout) -> None:
        if self._balanced and self._criterion is not None and not hasattr(self._criterion, "weight"):
            raise InputError(
                "model.class_weight=balanced needs a model.loss that has a weight.\nLeave one of them out."
            )
        key = "loss"
        try:
            if self._criterion is not None and not self._overrides("compute_loss", "training_step"):
                loss = self._criterion(torch.zeros(2, len(layout.classes)), torch.arange(2))
                if loss.numel() != 1:
                    raise ValueError("it gives more than one number for a batch")
            key = "optimizer"
            optimizer = self._optimizer_for([nn.Parameter(torch.zeros(2, 2))], fused=False)
            key = "scheduler"
            if self._make_scheduler:
                make_scheduler(self._make_scheduler, optimizer, 1000, 10)
        except Exception as error:
            raise InputError(f"model.{key} does not work: {describe(error)}\nCheck its settings.") from error

    def check_training(self, training: Training) -> list[str]:
        callbacks = Callbacks(callbacks_in(training.trainer))
        deciding = callbacks.replacing_early_stopping or ([callbacks.choosing] if callbacks.choosing else [])
        for key, asked in {"refit": self._refit, "average_weights": self._average_weights}.items():
            if asked and deciding:
                raise InputError(
                    f"model.{key} and {type(deciding[0]).__name__} would both choose the weights that are tested.\n"
                    "Leave one of them out."
                )
        if self._refit and not training.early_stopping:
            raise InputError("model.refit needs early stopping to find its epochs.\nLeave out early_stopping=false.")
        if callbacks.need_validation or needs_validation(monitor_of(self._make_scheduler)):
            for key, asked in {"model.refit": self._refit, "pretrain": bool(training.pretraining)}.items():
                if asked:
                    raise InputError(
                        f"{key} trains without validation trials, but a callback or scheduler follows their score.\n"
                        "Leave one of them out."
                    )
        if not training.early_stopping or (training.budget and training.budget.sets_stopping):
            return []
        if self._average_weights:
            return ["early_stopping is off, since model.average_weights decides which weights are tested."]
        if not callbacks.replacing_early_stopping:
            return []
        names = listing(type(callback).__name__ for callback in callbacks.replacing_early_stopping)
        return [f"early_stopping is off, since {names} decides when training ends and which weights are tested."]
