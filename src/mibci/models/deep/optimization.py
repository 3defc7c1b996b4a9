"""A network's optimizer and learning-rate scheduler, from the user's ``model.optimizer`` and ``model.scheduler``."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import torch
from torch.optim.lr_scheduler import CyclicLR, OneCycleLR, ReduceLROnPlateau

from mibci.errors import check_choice
from mibci.parts import parameters_of

Maker = Callable[..., Any]


def _opened(make: Maker) -> tuple[Maker, dict[str, Any]]:
    """The class or function, and the arguments that the config gave it."""
    return (make.func, dict(make.keywords)) if isinstance(make, partial) and not make.args else (make, {})


def _called(kind: Maker, first: Any, given: dict[str, Any], facts: dict[str, Any]) -> Any:
    """Each of the ``facts`` that it names, and that the user left out or set to null, is filled in."""
    missing = {name: value for name, value in facts.items() if name in parameters_of(kind) and given.get(name) is None}
    return kind(first, **given | missing)


def make_optimizer(make: Maker, weights: Iterable[torch.Tensor], lr: float, weight_decay: float) -> Any:
    """The user's optimizer, with the model's ``lr`` and ``weight_decay`` unless it has its own."""
    kind, given = _opened(make)
    return _called(kind, weights, given, {"lr": lr, "weight_decay": weight_decay})


def monitor_of(make: Maker | None) -> str | None:
    """The logged value that a scheduler follows, if it follows one."""
    if make is None:
        return None
    kind, given = _opened(make)
    return given.get("monitor", "valid_loss" if _is(kind, ReduceLROnPlateau) else None)


def make_scheduler(make: Maker, optimizer: Any, n_steps: int, n_epochs: int) -> dict[str, Any]:
    """The user's scheduler as ``configure_optimizers`` returns one.

    Its ``interval`` and ``monitor`` are Lightning's. ``T_max``, ``total_steps`` and ``max_lr`` are filled in where they
    are left out.
    """
    kind, given = _opened(make)
    usual = "step" if _is(kind, OneCycleLR, CyclicLR) else "epoch"
    interval = check_choice("model.scheduler.interval", given.pop("interval", usual), ("step", "epoch"))
    given.pop("monitor", None)
    length = n_steps if interval == "step" else n_epochs
    facts = {"T_max": length, "max_lr": [group["lr"] for group in optimizer.param_groups]}
    if "epochs" not in given:
        facts["total_steps"] = length
    return {"scheduler": _called(kind, optimizer, given, facts), "interval": interval, "monitor": monitor_of(make)}


def lr_factor(step: int, n_steps: int, n_warmup: int, cosine: bool) -> float:
    """The share of the learning rate at a step. It rises evenly, and then stays or falls along a cosine."""
    if step < n_warmup:
        return (step + 1) / n_warmup
    return (1 + math.cos(math.pi * (step - n_warmup) / max(n_steps - n_warmup, 1))) / 2 if cosine else 1.0


def _is(kind: Maker, *classes: type) -> bool:
    return isinstance(kind, type) and issubclass(kind, classes)
