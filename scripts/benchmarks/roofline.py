"""How near a training step is to one core's limits. Each worker has one core."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from benchmarks.common import Row, Setup
from mibci.models.deep.fast import forward_pass
from mibci.parallel import threads

SHAPE = (32, 64, 480)


class Counter(TorchDispatchMode):
    """Operations: 2 m n k for a product, 2.5 N log2 N for a real FFT, else one for each output.

    Bytes: all that each operation reads and writes, as if there were no cache.
    """

    def __init__(self) -> None:
        super().__init__()
        self.operations = self.bytes = 0.0

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = function(*args, **(kwargs or {}))
        name = function.overloadpacket.__name__
        if function.is_view or "empty" in name or name == "_unsafe_view":
            return result
        inputs, outputs = ([leaf for leaf in tree_leaves(part) if torch.is_tensor(leaf)] for part in (args, result))
        self.bytes += sum(_distinct_elements(tensor) * tensor.element_size() for tensor in inputs + outputs)
        if name in ("mm", "bmm", "addmm", "mv"):
            self.operations += 2 * result.numel() * inputs[-2].shape[-1]
        elif name.startswith("_fft"):
            real = result if inputs[0].is_complex() else inputs[0]
            self.operations += 2.5 * real.numel() * math.log2(real.shape[-1])
        else:
            self.operations += sum(tensor.numel() * (1 + tensor.is_complex()) for tensor in outputs)
        return result


def _distinct_elements(tensor: torch.Tensor) -> int:
    return math.prod(size for size, stride in zip(tensor.shape, tensor.stride(), strict=True) if stride)


def seconds(work: Callable[[], Any], repeats: int) -> float:
    taken = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return median(taken)


def training_step(network: torch.nn.Module) -> Callable[[], None]:
    forward, optimizer = forward_pass(network), torch.optim.AdamW(network.parameters(), fused=True)
    assert forward.preparation is not None
    prepared, labels = forward.preparation(torch.randn(SHAPE)), torch.arange(SHAPE[0]) % 2

    def step() -> None:
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(forward(None, prepared), labels).backward()
        optimizer.step()

    return step


def measure(setup: Setup) -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        from braindecode.models import EEGNet, ShallowFBCSPNet

        networks = [kind(SHAPE[1], 2, SHAPE[2]) for kind in (EEGNet, ShallowFBCSPNet)]
    with threads(1):
        square, product = torch.randn(1024, 1024), torch.empty(1024, 1024)
        rate = 2 * 1024**3 / seconds(lambda: torch.mm(square, square, out=product), 20)
        source, target = torch.randn(2**26), torch.zeros(2**26)
        bandwidth = 2 * source.nbytes / seconds(lambda: target.copy_(source), 10)
        yield Row("One core", f"{rate / 1e9:.0f} GFLOP/s in float32 products, {bandwidth / 1e9:.1f} GB/s in a copy")
        for network in networks:
            step = training_step(network)
            taken = seconds(step, 200)
            with Counter() as counter:
                step()
            computing, moving = counter.operations / rate, counter.bytes / bandwidth
            yield Row(
                f"{type(network).__name__} step, {' x '.join(map(str, SHAPE))}",
                f"{taken * 1e3:.1f} ms; {counter.operations / 1e6:.0f} MFLOP need {computing * 1e3:.1f} ms, "
                f"{counter.bytes / 1e6:.0f} MB need {moving * 1e3:.1f} ms; "
                f"the larger is {max(computing, moving) / taken:.0%} of the step",
            )
