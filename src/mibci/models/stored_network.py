"""A fitted network as a name, plain arguments and arrays."""

import inspect
import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import torch
from torch import nn

from mibci.errors import InputError, check_choice
from mibci.models.augmentation import even_crops
from mibci.models.nets import ForwardPass, forward_pass
from mibci.models.small_cnn import small_cnn

BATCH = 64
SMALL_CNN = "small_cnn"


def _layers() -> dict[str, type]:
    """The classes that a network's arguments may name, such as its activation."""
    from braindecode import modules

    found = {**vars(modules), **vars(nn)}
    return {name: kind for name, kind in found.items() if isinstance(kind, type) and issubclass(kind, nn.Module)}


def _architectures() -> dict[str, type]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Montage name", FutureWarning)
        from braindecode.models.util import models_dict
    return dict(models_dict)


def describe(network: nn.Module, maker: Any, shape: tuple[int, int]) -> tuple[str, dict[str, Any], dict[str, str]]:
    """A network's name, its plain arguments, and those that are classes. shape: its channels and outputs."""
    if getattr(maker, "func", maker) is small_cnn:
        given = maker.keywords if isinstance(maker, partial) else {}
        return SMALL_CNN, {**given, "n_chans": shape[0], "n_outputs": shape[1]}, {}
    kind = type(network)
    if _architectures().get(kind.__name__) is not kind:
        raise InputError(
            f"The network {kind.__name__} is not one of braindecode's or mibci's, and a bundle imports no other code.\n"
            "Export a shipped model, or save this one's state_dict yourself."
        )
    defaults = {name: item.default for name, item in inspect.signature(kind.__init__).parameters.items()}
    # get_config would name classes by import path, and drop what is not JSON.
    given = {key: value for key, value in vars(network)["_braindecode_init_kwargs"].items() if value is not defaults.get(key, ...)}
    layers = {key: value.__name__ for key, value in given.items() if value in _layers().values()}
    return kind.__name__, {key: value for key, value in given.items() if key not in layers}, layers


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredNetwork:
    """Its logits are ``module(x * scale)`` for x in microvolts, averaged over crops of ``crop`` samples if that is set.

    name: a class of braindecode, or ``small_cnn``. layers: the arguments that are classes, by their names.
    """

    name: str
    arguments: dict[str, Any]
    layers: dict[str, str]
    weights: dict[str, np.ndarray]
    scale: float
    crop: int | None = None
    fast: bool = True

    @cached_property
    def module(self) -> nn.Module:
        """The stock class with the fitted weights, in evaluation mode."""
        make: Any = small_cnn
        if self.name != SMALL_CNN:
            make = _architectures()[check_choice("The network", self.name, _architectures())]
        layers = {key: _layers()[check_choice(key, name, _layers())] for key, name in self.layers.items()}
        with torch.random.fork_rng(devices=[]), warnings.catch_warnings(action="ignore"):
            module = make(**self.arguments, **layers)
        module.load_state_dict({key: torch.tensor(value) for key, value in self.weights.items()}, strict=True)
        return module.eval()

    @cached_property
    def _forward(self) -> ForwardPass:
        return forward_pass(self.module, self.fast)

    def logits(self, x: torch.Tensor, forward: ForwardPass) -> torch.Tensor:
        if self.crop is None:
            return forward(x, None, self.scale)
        crops = even_crops(x, self.crop)
        return forward(torch.cat(crops), None, self.scale).unflatten(0, (len(crops), -1)).mean(dim=0)

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        forward, x = self._forward, torch.tensor(inputs, dtype=torch.float32)
        with torch.no_grad():
            return torch.cat([self.logits(batch, forward) for batch in x.split(BATCH)]).double().softmax(dim=1).numpy()
