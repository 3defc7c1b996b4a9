"""Which forward pass is quicker on a device. The fast passes were tuned for CPUs, and a GPU may disagree."""

import copy
import time

import torch
from torch import nn

from mibci.models.nets.choice import forward_pass

_WARM_UP, _TIMED = 3, 5


def fast_is_quicker(module: nn.Module, shape: tuple[int, int, int], device: torch.device) -> bool:
    """Times a few training steps of copies of ``module`` on such a batch. Random states are left as they were."""
    with torch.random.fork_rng(devices=[device] if device.type == "cuda" else []):
        x = torch.randn(shape, device=device)
        fast, stock = (_seconds(copy.deepcopy(module).to(device), x, choice) for choice in (True, False))
    return fast <= stock


def _seconds(module: nn.Module, x: torch.Tensor, fast: bool) -> float:
    forward = forward_pass(module, fast)
    prepared = forward.preparation(x) if forward.preparation else None
    taken = []
    for _ in range(_WARM_UP + _TIMED):
        began = time.perf_counter()
        forward(x, prepared).sum().backward()
        if x.is_cuda:
            torch.cuda.synchronize(x.device)
        taken.append(time.perf_counter() - began)
    return min(taken[_WARM_UP:])
