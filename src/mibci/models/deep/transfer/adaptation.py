"""Adapting a trained network to one subject's unlabelled trials."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from mibci.data.trials import TrialArray

ENTROPY_STEPS = 20
ENTROPY_LR = 0.001


def batch_norms(network: nn.Module) -> list[nn.modules.batchnorm._BatchNorm]:
    """The layers that adaptation changes."""
    layers = (layer for layer in network.modules() if isinstance(layer, nn.modules.batchnorm._BatchNorm))
    return [layer for layer in layers if layer.track_running_stats]


@contextmanager
def adapted(
    network: nn.Module, logits: Callable[[np.ndarray], Tensor], trials: TrialArray, method: str, batch_size: int
) -> Iterator[None]:
    """Within the block, the network is adapted to the trials, and in evaluation mode. Afterwards it is as it was.

    ``batch_norm`` takes the BatchNorm statistics of the trials (Li et al., 2016). ``entropy`` first trains those
    layers' gains and offsets to make the predictions confident, while all classes stay in use (Wang et al., 2021;
    Liang et al., 2020). ``logits`` runs the network on some trials.
    """
    layers, rng = batch_norms(network), np.random.default_rng(0)
    before = [({name: x.clone() for name, x in layer.state_dict().items()}, layer.momentum) for layer in layers]

    def batches() -> list[np.ndarray]:
        # Shuffled, since trials in recording order may come in blocks of one class.
        parts = np.array_split(rng.permutation(len(trials)), math.ceil(len(trials) / batch_size))
        return [np.sort(part) for part in parts]

    try:
        network.eval()
        for layer in layers:
            layer.train()
            layer.momentum = None
        if method == "entropy":
            order = [part for _ in range(ENTROPY_STEPS) for part in batches()][:ENTROPY_STEPS]
            _minimise_entropy(layers, (logits(trials[part]) for part in order))
        for layer in layers:
            layer.reset_running_stats()
        with torch.no_grad():
            for part in batches():
                logits(trials[part])
        network.eval()
        yield
    finally:
        for layer, (state, momentum) in zip(layers, before, strict=True):
            layer.load_state_dict(state)
            layer.momentum = momentum


@torch.enable_grad()
def _minimise_entropy(layers: list[nn.modules.batchnorm._BatchNorm], outputs: Iterator[Tensor]) -> None:
    weights = [weight for layer in layers for weight in layer.parameters()]
    frozen = [weight.requires_grad_() for weight in weights if not weight.requires_grad]
    optimizer = torch.optim.Adam(weights, ENTROPY_LR)
    for logits in outputs:
        probabilities = logits.float().softmax(dim=1)
        loss = _entropy(probabilities).mean() - _entropy(probabilities.mean(dim=0))
        optimizer.zero_grad()
        loss.backward(inputs=weights)
        optimizer.step()
    for weight in frozen:
        weight.requires_grad_(False)


def _entropy(probabilities: Tensor) -> Tensor:
    return -(probabilities * probabilities.clamp(min=1e-12).log()).sum(dim=-1)
