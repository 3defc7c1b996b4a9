"""How networks are trained: the settings that lie outside the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mibci.errors import check_choice, check_integer, check_number


@dataclass(frozen=True, kw_only=True)
class EarlyStopping:
    """Stop when ``monitor`` has not improved by more than ``min_delta`` for ``patience`` checks; keep the best.

    ``valid_probability`` is the mean probability given to the true class. ``valid_accuracy`` moves in jumps on a few
    trials, and ``valid_loss`` prefers an untrained network to an overconfident one that is mostly right.
    """

    monitor: str = "valid_probability"
    patience: int = 15
    min_delta: float = 0.0

    def __post_init__(self) -> None:
        check_choice("early_stopping.monitor", self.monitor, ("valid_probability", "valid_loss", "valid_accuracy"))
        check_integer("early_stopping.patience", self.patience, 1)
        check_number("early_stopping.min_delta", self.min_delta, 0)


@dataclass(frozen=True, kw_only=True)
class Training:
    """``trainer`` holds arguments of Lightning's ``Trainer``."""

    trainer: Mapping[str, Any] = field(default_factory=lambda: {"max_epochs": 50})
    batch_size: int = 32
    early_stopping: EarlyStopping | None = EarlyStopping()

    def __post_init__(self) -> None:
        check_integer("batch_size", self.batch_size, 1)
