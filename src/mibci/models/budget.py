"""The ``training`` and ``pretrain`` settings: how long a network trains on a fold, and what it starts from."""

import math
from dataclasses import dataclass

from mibci.errors import check_integer, check_positive

# What ``model.lr=auto`` stands for, and what each ``model.adapt`` does.
PLAIN_LR, WHITENED_LR, POOLED_LR = 0.002, 0.005, 0.01
ADAPTATIONS = {"batch_norm": "BatchNorm statistics", "entropy": "entropy minimisation and BatchNorm statistics"}


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What ``training=auto`` decides for each fold, where the user has not.

    Parameters
    ----------
    epochs : int, default=30
        The number of epochs for a fold of middling size.
    min_steps, max_steps : int, default=200 and 10000
        The fewest and the most steps of the optimizer, whatever ``epochs`` says. Training always ends with a whole
        epoch.
    min_valid_trials : int, default=200
        A fold with fewer validation trials trains on them, and does not stop early.
    patience : int, default=15
        The patience of early stopping, in folds with enough validation trials.
    sets_epochs, sets_stopping : bool, default=True
        False where the user has set the length of training, or ``early_stopping``.
    """

    epochs: int = 30
    min_steps: int = 200
    max_steps: int = 10000
    min_valid_trials: int = 200
    patience: int = 15
    sets_epochs: bool = True
    sets_stopping: bool = True

    def __post_init__(self) -> None:
        for name in ("epochs", "min_steps", "min_valid_trials", "patience"):
            check_integer(f"training.{name}", getattr(self, name), 1)
        check_integer("training.max_steps", self.max_steps, self.min_steps)

    @property
    def settings(self) -> dict[str, int]:
        """The limits that have an effect."""
        names = ["epochs", "min_steps", "max_steps"] if self.sets_epochs else []
        names += ["min_valid_trials", "patience"] if self.sets_stopping else []
        return {name: getattr(self, name) for name in names}

    def epochs_of(self, steps_per_epoch: int) -> int:
        """The epochs for a fold of this size."""
        return math.ceil(min(max(self.epochs * steps_per_epoch, self.min_steps), self.max_steps) / steps_per_epoch)


@dataclass(frozen=True, kw_only=True)
class Pretraining:
    """``pretrain=other_subjects``: train without the test subject, then fine-tune on that subject's training trials.

    Parameters
    ----------
    max_epochs : int, optional
        The epochs of pretraining. By default it is as long as any fit on so many trials.
    steps : int, default=100
        The optimizer steps of fine-tuning, unless ``trainer.max_epochs`` is set.
    lr_factor : float, default=0.3
        The fine-tuning's learning rate, as a share of the pretraining's.
    identity : str, default=""
        Stands for the model, its code and its settings, in the name under which the weights are cached.
    member : str, default=""
        The model's name in an ensemble, whose members each have their own weights and seed.
    """

    max_epochs: int | None = None
    steps: int = 100
    lr_factor: float = 0.3
    identity: str = ""
    member: str = ""

    def __post_init__(self) -> None:
        if self.max_epochs is not None:
            check_integer("pretrain.max_epochs", self.max_epochs, 1)
        check_integer("pretrain.steps", self.steps, 1)
        check_positive("pretrain.lr_factor", self.lr_factor)

    @property
    def settings(self) -> dict[str, float | None]:
        """Those that the user can set."""
        return {"max_epochs": self.max_epochs, "steps": self.steps, "lr_factor": self.lr_factor}
