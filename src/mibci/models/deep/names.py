"""A network as a name with plain arguments, and back. Only braindecode's networks and mibci's own have names."""

import inspect
import warnings
from dataclasses import asdict
from functools import partial
from typing import Any

import torch
from torch import nn

from mibci.data.trials import Layout
from mibci.errors import InputError, check_choice
from mibci.models.deep.pretrained.inputs import INPUT_FORM, InputForm
from mibci.models.deep.small_cnn import small_cnn

SMALL_CNN = "small_cnn"


def _layers() -> dict[str, type]:
    """The classes that a network's arguments may name, such as its activation."""
    from braindecode import modules

    found = {**vars(modules), **vars(nn)}
    return {name: kind for name, kind in found.items() if isinstance(kind, type) and issubclass(kind, nn.Module)}


def _architectures() -> dict[str, type]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Montage name", FutureWarning)
        from braindecode.models.util import interpolated_models_dict, models_dict
    return {**models_dict, **interpolated_models_dict}


def has_name(network: nn.Module, maker: Any) -> bool:
    """Whether the network is braindecode's or mibci's own, so that a bundle can name it."""
    return getattr(maker, "func", maker) is small_cnn or _architectures().get(type(network).__name__) is type(network)


def describe(network: nn.Module, maker: Any, layout: Layout) -> tuple[str, dict[str, Any], dict[str, str]]:
    """A network's name, its plain arguments, and those that are classes."""
    if getattr(maker, "func", maker) is small_cnn:
        given = maker.keywords if isinstance(maker, partial) else {}
        return SMALL_CNN, {**given, "n_chans": len(layout.channels), "n_outputs": len(layout.classes)}, {}
    kind = type(network)
    if not has_name(network, maker):
        raise InputError(
            f"The network {kind.__name__} is not one of braindecode's or mibci's, and a bundle imports no other code.\n"
            "Export a shipped model, or save this one's state_dict yourself."
        )
    defaults = {name: item.default for name, item in inspect.signature(kind).parameters.items()}
    # get_config would name classes by import path, and drop what is not JSON. Numbers and words are kept even where
    # they are the default, which another release may change.
    given = {
        key: value
        for key, value in vars(network)["_braindecode_init_kwargs"].items()
        if isinstance(value, int | float | str) or value is not defaults.get(key, ...)
    }
    if form := vars(network).get(INPUT_FORM):
        given[INPUT_FORM] = asdict(form)
    names = {layer: name for name, layer in _layers().items()}
    layers = {key: names[value] for key, value in given.items() if isinstance(value, type) and value in names}
    return kind.__name__, {key: value for key, value in given.items() if key not in layers}, layers


def rebuild(name: str, arguments: dict[str, Any], layers: dict[str, str]) -> nn.Module:
    """A new network, from what ``describe`` gave."""
    import mne  # The Interpolated classes call it, and it would print.

    make: Any = small_cnn
    if name != SMALL_CNN:
        make = _architectures()[check_choice("The network", name, _architectures())]
    classes = {key: _layers()[check_choice(key, layer, _layers())] for key, layer in layers.items()}
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        network = make(**{key: value for key, value in arguments.items() if key != INPUT_FORM}, **classes)
    return InputForm(**arguments.get(INPUT_FORM, {})).attach(network)
