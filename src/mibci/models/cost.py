"""What a fitted network is: its size, its operations on a trial, and the optimizers that trained it."""

import copy
import sys
from contextlib import suppress
from typing import Any

from mibci.data.fold import FoldData
from mibci.models.base import Estimator
from mibci.models.frozen.folded import crop_starts
from mibci.storage.digest import digest

# The key of a fold's ``details`` under which this is stored.
NETWORKS = "networks"
_OPTIMIZER_SETTINGS = ("lr", "weight_decay", "momentum")
_counted: dict[str, int | None] = {}


def network_details(model: Estimator, data: FoldData, settings: Any) -> dict[str, Any]:
    """For a fold's ``details``: an item for each network of a fitted model. It leaves the model as it is.

    Parameters
    ----------
    model : Estimator
    data : FoldData
        What it was fitted to.
    settings : plain values
        Whatever decides its architecture. A process counts operations once for each of these and each shape.

    Returns
    -------
    dict
        Empty for a model without a network.
    """
    torch = sys.modules.get("torch")
    parts = [part for part, _ in model.parts(data.recipe) if torch and isinstance(part, torch.nn.Module)]
    networks = [part for part in parts if next(part.parameters(), None) is not None]
    found = [_described(part, digest(settings, place)) for place, part in enumerate(networks)]
    return {NETWORKS: found} if found else {}


def _described(decoder: Any, settings: str) -> dict[str, Any]:
    module, shape, n_passes = _tested_part(decoder)
    key = digest(settings, shape, [tuple(weight.shape) for weight in module.parameters()])
    if key not in _counted:
        _counted[key] = multiply_accumulates(module, shape) if shape else None
    macs = _counted[key]
    return {
        "parameters": sum(weight.numel() for weight in module.parameters()),
        "macs": macs and macs * n_passes,
        "choices": decoder.choices,
        **_optimization(decoder),
    }


def _tested_part(decoder: Any) -> tuple[Any, tuple[int, int] | None, int]:
    """The module that decides a test trial, the shape of its input if that is known, and how often it is run."""
    from mibci.models.deep.decoder import NetworkDecoder

    if not isinstance(decoder, NetworkDecoder):
        return decoder, None, 1
    layout = decoder.layout
    if type(decoder).forward is not NetworkDecoder.forward:
        return decoder, (len(layout.channels), layout.n_times), 1
    n_times = decoder.augmentation.n_times(layout)
    n_crops = len(crop_starts(layout.n_times, n_times)) if decoder.augmentation.crop else 1
    return decoder.network, (len(layout.channels), n_times), n_crops


def multiply_accumulates(module: Any, shape: tuple[int, int]) -> int | None:
    """Those of a module's convolutions and matrix products on one trial (n_chans, n_times), as torch counts them.

    It is ``None`` if the module cannot be copied, or run on such a trial alone.
    """
    import torch
    from torch.nn.attention import SDPBackend, sdpa_kernel
    from torch.utils.flop_counter import FlopCounterMode

    from mibci.models.deep.training import seeded

    # The counter does not look into fused kernels. These settings, and a trial that wants its gradient, avoid them.
    fused, torch.backends.mkldnn.enabled = torch.backends.mkldnn.enabled, False  # type: ignore[assignment]
    try:
        with suppress(Exception), seeded(0, on_cpu=True), sdpa_kernel(SDPBackend.MATH), torch.enable_grad():
            clone = copy.deepcopy(module).cpu().float().eval()  # A forward pass may change weights or buffers.
            with FlopCounterMode(display=False) as counter:
                clone(torch.randn(1, *shape, requires_grad=True).clone())
            return counter.get_total_flops() // 2
    finally:
        torch.backends.mkldnn.enabled = fused
    return None


def _optimization(decoder: Any) -> dict[str, Any]:
    """The optimizers and schedulers that Lightning ran, which for a user's module no config shows."""
    owners = (getattr(decoder, "network", None), decoder)
    if not (trainer := next(filter(None, (getattr(owner, "_trainer", None) for owner in owners)), None)):
        return {}
    return {
        "optimizers": [{"name": type(one).__name__, "groups": _groups(one)} for one in trainer.optimizers],
        "schedulers": [type(config.scheduler).__name__ for config in trainer.lr_scheduler_configs],
    }


def _groups(optimizer: Any) -> list[dict[str, float]]:
    """The distinct settings of its groups of weights, as they were at the start."""
    found = []
    for group in optimizer.param_groups:
        # Most schedulers keep the first rate. ReduceLROnPlateau leaves it in the defaults alone.
        first = group.get("initial_lr", optimizer.defaults.get("lr") if len(optimizer.param_groups) == 1 else None)
        settings = {key: group.get(key) for key in _OPTIMIZER_SETTINGS} | ({"lr": first} if first else {})
        found.append({key: float(value) for key, value in settings.items() if value})
    return list({str(settings): settings for settings in found}.values())
