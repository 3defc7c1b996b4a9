"""Choose a module's forward pass: by what it is, whether it is right on the device, and which is quicker there."""

import copy
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from torch import nn

from mibci.models.deep.architecture import logits_in
from mibci.models.deep.fast.base import ForwardPass
from mibci.models.deep.fast.coverage import alteration, eegnet_gap, shallow_gap
from mibci.models.deep.fast.eegnet import EEGNetPass
from mibci.models.deep.fast.opening import OpeningPass, opening_convolutions
from mibci.models.deep.fast.shallow import ShallowPass

# By name, since importing braindecode takes seconds.
_FAST = {
    "braindecode.models.eegnet.EEGNet": (eegnet_gap, EEGNetPass),
    "braindecode.models.shallow_fbcsp.ShallowFBCSPNet": (shallow_gap, ShallowPass),
}
_WARM_UP, _TIMED = 3, 5
# How far the two passes may differ, relative to the size of a result. A GPU's own convolutions round to 10 bits.
_TOLERANCE = 0.01
_AGREED: dict[tuple[Any, ...], bool] = {}


def forward_pass(module: nn.Module, fast: bool = True) -> ForwardPass:
    """Choose a module's forward pass.

    Parameters
    ----------
    module : torch.nn.Module
        The network.
    fast : bool, default=True
        Use a fast pass if there is one. An unaltered EEGNet or ShallowFBCSPNet of braindecode's has one for all its
        layers, and any network that opens with a temporal and then a spatial convolution has one for that block.

    Returns
    -------
    ForwardPass
        The fast pass, or else the module's own.
    """
    if not fast:
        return ForwardPass(module)
    fallback = None
    for kind in type(module).__mro__:
        if known := _FAST.get(f"{kind.__module__}.{kind.__qualname__}"):
            find_gap, fast_pass = known
            gap = find_gap(module) if type(module) is kind else f"{type(module).__name__} is a subclass of it"
            if gap is None:
                return fast_pass(module)
            fallback = f"{kind.__name__} runs braindecode's own forward pass, because {gap}."
    if opening_convolutions(module) and not any(map(alteration, module.modules())):
        return OpeningPass(module)
    return ForwardPass(module, fallback)


def passes_agree(module: nn.Module, shape: tuple[int, int], device: torch.device) -> bool:
    """Whether the fast pass gives the module's own logits, gradients and statistics on this device.

    Copies of the module take a training step on random trials of ``shape``, once for each network and device in a
    process. A fast pass that fails, or finds nothing to merge, does not agree. Random states are left as they were.
    """
    key = (type(module), repr(module), shape, str(device), torch.are_deterministic_algorithms_enabled())
    if key not in _AGREED:
        x = torch.randn(4, *shape, generator=torch.Generator().manual_seed(0)).to(device)
        try:
            pairs = zip(_results(module, x, fast=True), _results(module, x, fast=False), strict=True)
            _AGREED[key] = all((ours - own).norm() <= _TOLERANCE * own.norm() for ours, own in pairs)
        except Exception:
            _AGREED[key] = False
    return _AGREED[key]


def _results(module: nn.Module, x: torch.Tensor, fast: bool) -> list[torch.Tensor]:
    module = copy.deepcopy(module).to(x)
    for layer in module.modules():
        if isinstance(layer, nn.Dropout):  # A fast pass may draw other masks.
            layer.eval()
        if isinstance(layer, nn.modules.batchnorm._BatchNorm):  # So that its buffers show the batch's statistics.
            layer.momentum = 1.0
    forward = forward_pass(module, fast)
    with _own_random_state(x.device), torch.enable_grad():
        logits = logits_in(forward(x, forward.preparation(x) if forward.preparation else None))
        if logits.requires_grad:
            logits.sin().sum().backward()
    if isinstance(forward, OpeningPass) and not forward.n_merged:
        raise LookupError("The network has no block to merge.")
    gradients = [weight.grad for weight in module.parameters() if weight.grad is not None]
    statistics = [buffer for name, buffer in module.named_buffers() if "running_" in name]
    groups = ([logits], gradients, statistics)
    return [torch.cat([tensor.detach().flatten() for tensor in group]) for group in groups if group]


def _own_random_state(device: torch.device) -> AbstractContextManager[Any]:
    if device.type == "cpu":
        return torch.random.fork_rng(devices=[])
    return torch.random.fork_rng(devices=[device], device_type=device.type)


def fast_is_quicker(
    module: nn.Module,
    shape: tuple[int, int, int],
    device: torch.device,
    precision: Callable[[], AbstractContextManager[Any]] = nullcontext,
    prepared: bool = True,
) -> bool:
    """Times a few training steps of copies of ``module`` on such a batch. Random states are left as they were.

    The fast passes were tuned for CPUs, and a GPU may disagree. Each forward pass runs in the context ``precision``,
    and with its preparation made beforehand if ``prepared``, as it will in training.
    """
    with _own_random_state(device):
        x = torch.randn(shape, device=device)
        fast, stock = (
            _seconds(forward_pass(copy.deepcopy(module).to(device), choice), x, precision, prepared)
            for choice in (True, False)
        )
    return fast <= stock


def _seconds(
    forward: ForwardPass, x: torch.Tensor, precision: Callable[[], AbstractContextManager[Any]], prepares: bool
) -> float:
    prepared = forward.preparation(x) if forward.preparation and prepares else None
    taken = []
    for _ in range(_WARM_UP + _TIMED):
        began = time.perf_counter()
        with precision():
            logits = logits_in(forward(x, prepared))
        if logits.requires_grad:
            logits.sum().backward()
        if x.device.type != "cpu":
            torch.get_device_module(x.device).synchronize()
        taken.append(time.perf_counter() - began)
    return min(taken[_WARM_UP:])
