"""Multiplying out the linear layers of a network whose weights no longer change."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mibci.models.deep.fast.base import ForwardPass
from mibci.models.deep.fast.coverage import is_stock
from mibci.models.deep.fast.eegnet import EEGNetPass
from mibci.models.deep.fast.layers import gain_and_shift, running_statistics
from mibci.models.deep.fast.shallow import ShallowPass, merged_filters
from mibci.models.frozen.folded import FoldedEEGNet, FoldedShallow


def fold(forward: ForwardPass, scale: float) -> FoldedEEGNet | FoldedShallow | None:
    """``forward(x, None, scale)`` of a module in evaluation mode, if it has the usual activations and pooling."""
    net: Any = forward.module
    with torch.no_grad():
        if isinstance(forward, EEGNetPass) and _are(net, elu_1="ELU", elu_2="ELU", pool_1="AvgPool2d"):
            return _eegnet(net, scale)
        if isinstance(forward, ShallowPass) and _are(
            net, conv_nonlin_exp="Square", pool="AvgPool2d", pool_nonlin_exp="SafeLog"
        ):
            return _shallow(net, scale)
    return None


def _are(net: nn.Module, **kinds: str) -> bool:
    return all(is_stock(getattr(net, name), kind) for name, kind in kinds.items())


def _eegnet(net: Any, scale: float) -> FoldedEEGNet:
    spatial, kernels = net.conv_spatial.weight.flatten(1), net.conv_temporal.weight.flatten(1)
    depth = len(spatial) // len(kernels)
    gain, shift = (term.repeat_interleave(depth) for term in _affine(net.bnorm_temporal))
    (gain_1, shift_1), (gain_2, shift_2) = _affine(net.bnorm_1), _affine(net.bnorm_2)
    return FoldedEEGNet(
        spatial=_array(spatial * scale),
        temporal=_array((gain_1 * gain)[:, None] * kernels.repeat_interleave(depth, 0)),
        depthwise=_array(net.conv_separable_depth.weight.flatten(1)),
        pointwise=_array(gain_2[:, None] * net.conv_separable_point.weight.flatten(1)),
        offsets=(_array(gain_1 * shift * spatial.sum(1) + shift_1), _array(shift_2)),
        pools=(int(net.pool_1.kernel_size[1]), int(net.pool_2.kernel_size[1])),
        **_head(net.final_layer),
    )


def _shallow(net: Any, scale: float) -> FoldedShallow:
    kernels, bias = merged_filters(net.conv_time_spat, scale)
    gain, shift = _affine(net.bnorm) if net.batch_norm else (torch.ones_like(bias), torch.zeros_like(bias))
    return FoldedShallow(
        kernels=_array(gain[:, None, None] * kernels.mT),
        offset=_array(gain * bias + shift),
        pool=(int(net.pool.kernel_size[0]), int(net.pool.stride[0])),
        floor=float(net.pool_nonlin_exp.epsilon),
        **_head(net.final_layer),
    )


def _head(head: nn.Module) -> dict[str, np.ndarray]:
    """Both networks end in one linear layer or convolution over all their features."""
    (layer,) = (layer for layer in head.modules() if isinstance(layer, nn.Conv2d | nn.Linear))
    assert layer.bias is not None
    return {"head": _array(layer.weight.flatten(1)), "bias": _array(layer.bias)}


def _affine(norm: nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    return gain_and_shift(norm, *running_statistics(norm, torch.float32))


def _array(values: Tensor) -> np.ndarray:
    return values.detach().contiguous().numpy().copy()
