"""Building a torch network for the trials at hand."""

import copy
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import nn

from mibci.data.trials import Layout
from mibci.errors import InputError
from mibci.models.deep.estimator import lightning_package

Architecture = nn.Module | Callable[..., nn.Module]
Select = Callable[[Any], torch.Tensor]
# How much longer than the given window the search for one that works goes.
_LONGEST_FACTOR = 64


def logits_in(output: Any) -> torch.Tensor:
    """The logits in a network's output: the output itself, its first item, or its item or attribute ``logits``."""
    if isinstance(output, torch.Tensor):
        return output
    logits = output.get("logits") if isinstance(output, Mapping) else getattr(output, "logits", None)
    if logits is None and isinstance(output, list | tuple):
        logits = output[0]
    if not isinstance(logits, torch.Tensor):
        raise InputError(
            f"The network gives a {type(output).__name__} without logits.\n"
            "Return them alone, first in a tuple, or under the key logits; or override NetworkDecoder.logits_of."
        )
    return logits


def build(architecture: Architecture, layout: Layout) -> nn.Module:
    """A new network. A class or function is given those of ``n_chans``, ``n_outputs``, ``n_times``, ``sfreq`` and
    ``channels`` that it names. A module is copied, so that every fold starts from its weights.
    """
    if isinstance(architecture, nn.Module):
        return copy.deepcopy(architecture)
    shape = {
        "n_chans": len(layout.channels),
        "n_outputs": len(layout.classes),
        "n_times": layout.n_times,
        "sfreq": layout.sfreq,
        "channels": layout.channels,
    }
    named = set(inspect.signature(architecture).parameters)
    # To many networks, channels is a width of their own.
    if "channels" in getattr(architecture, "keywords", ()) or lightning_package(
        getattr(architecture, "func", architecture)
    ):
        named.discard("channels")
    return architecture(**{key: value for key, value in shape.items() if key in named})


def set_training_mode(network: nn.Module) -> None:
    """A layer whose own weights are all frozen stays in evaluation mode, so that its BatchNorm statistics do too."""
    network.train()
    for layer in network.modules():
        weights = list(layer.parameters(recurse=False))
        if weights and not any(weight.requires_grad for weight in weights):
            layer.training = False


def tried(architecture: Architecture, layout: Layout, logits_of: Select = logits_in) -> nn.Module:
    """A network that has been seen to work on such trials. Raises InputError otherwise, with the cause."""
    try:
        return _try(architecture, layout, logits_of)
    except InputError:
        raise
    except Exception as error:
        if shortest := _shortest_window(architecture, layout, logits_of):
            raise InputError(
                f"The window of {layout.n_times} samples ({layout.n_times / layout.sfreq:g} s) is too short for this "
                f"network, which needs at least {shortest} samples ({shortest / layout.sfreq:.4g} s at "
                f"{layout.sfreq:g} Hz).\nLengthen it with data.tmin and data.tmax, or shorten the network's kernels."
            ) from error
        raise InputError(
            f"The network fails on trials of {len(layout.channels)} channels and {layout.n_times} samples: "
            f"{str(error).strip()[:300]}\nCheck the model's settings."
        ) from error


def _try(architecture: Architecture, layout: Layout, logits_of: Select) -> nn.Module:
    with torch.random.fork_rng(devices=[]), torch.no_grad(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        network = build(architecture, layout).eval()
        shape = tuple(logits_of(network(torch.randn(2, len(layout.channels), layout.n_times))).shape)
    if shape != (2, len(layout.classes)):
        raise InputError(
            f"For 2 trials and {len(layout.classes)} classes, the network's output has shape {shape}.\n"
            "It must map (n_trials, n_chans, n_times) to one logit for each trial and class."
        )
    return network


def works_on(architecture: Architecture, layout: Layout, logits_of: Select = logits_in) -> bool:
    """Whether the network gives logits for such trials."""
    try:
        _try(architecture, layout, logits_of)
    except Exception:
        return False
    return True


def _shortest_window(architecture: Architecture, layout: Layout, logits_of: Select) -> int | None:
    def works(n_times: int) -> bool:
        return works_on(architecture, replace(layout, n_times=n_times), logits_of)

    failing, working = layout.n_times, 2 * layout.n_times
    while not works(working):
        failing, working = working, 2 * working
        if working > max(_LONGEST_FACTOR * layout.n_times, 4096):
            return None
    while working - failing > 1:
        middle = (failing + working) // 2
        failing, working = (failing, middle) if works(middle) else (middle, working)
    return working
