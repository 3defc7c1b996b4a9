"""Quicker stand-ins for the stock layers that these networks have."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mibci.models.deep.fast.coverage import is_stock


def uses_batch_statistics(norm: nn.BatchNorm2d) -> bool:
    """Whether the layer normalises by the batch's own mean and variance."""
    return norm.training or norm.running_mean is None


def running_statistics(norm: nn.BatchNorm2d, dtype: torch.dtype) -> tuple[Tensor, Tensor]:
    """The layer's running mean and variance."""
    assert norm.running_mean is not None
    assert norm.running_var is not None
    return norm.running_mean.to(dtype), norm.running_var.to(dtype)


def track_statistics(norm: nn.BatchNorm2d, mean: Tensor, variance: Tensor, count: int) -> None:
    """Update the layer's buffers as it would itself after ``count`` values per map with this (biased) variance."""
    if count < 2:
        raise ValueError("Expected more than 1 value per channel when training")  # BatchNorm's own error.
    if not (norm.training and norm.track_running_stats) or norm.num_batches_tracked is None:
        return
    assert norm.running_mean is not None
    assert norm.running_var is not None
    norm.num_batches_tracked.add_(1)
    rate = 1 / float(norm.num_batches_tracked) if norm.momentum is None else norm.momentum
    update_running(norm.running_mean, norm.running_var, mean, variance, count, rate)


def update_running(
    running_mean: Tensor, running_var: Tensor, mean: Tensor, variance: Tensor, count: int, rate: float
) -> None:
    """Move running statistics toward those of ``count`` values with this (biased) variance."""
    # Through .data, as BatchNorm leaves the version counter alone: an earlier pass may still await its backward.
    running_mean.data.lerp_(mean.detach().to(running_mean.dtype), rate)
    running_var.data.lerp_((variance.detach() * (count / (count - 1))).to(running_var.dtype), rate)


def norm_statistics(
    norm: nn.BatchNorm2d, measure: Callable[[], tuple[Tensor, Tensor]], count: int, dtype: torch.dtype
) -> tuple[Tensor, Tensor]:
    """The mean and variance that the layer would use: its running ones, or those that ``measure`` gives a batch."""
    if not uses_batch_statistics(norm):
        return running_statistics(norm, dtype)
    mean, variance = measure()
    track_statistics(norm, mean, variance, count)
    return mean, variance


def gain_and_shift(norm: nn.BatchNorm2d, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
    """The layer as ``gain * y + shift``, under these statistics."""
    return norm_as_affine(mean, variance, norm.weight, norm.bias, norm.eps)


def norm_as_affine(
    mean: Tensor, variance: Tensor, weight: Tensor | None, bias: Tensor | None, eps: float
) -> tuple[Tensor, Tensor]:
    """BatchNorm's ``gain = weight / sqrt(variance + eps)`` and ``shift = bias - gain * mean``."""
    gain = torch.rsqrt(variance + eps)
    if weight is not None:
        gain = gain * weight
    return gain, (-gain * mean if bias is None else bias - gain * mean)


def dropout(layer: nn.Dropout, x: Tensor) -> Tensor:
    """``layer(x)`` with a cheaper mask.

    On a CPU torch draws a 64-bit number for each element, one at a time. Here each draw is cut into eight bytes
    when the rate is a multiple of 1/256, as 0.25 and 0.5 are, and otherwise into two 32-bit numbers.
    """
    if not layer.training or x.device.type != "cpu" or not 0 < layer.p < 1:
        return F.dropout(x, layer.p, layer.training)
    kind = torch.int8 if float(layer.p * 256).is_integer() else torch.int32
    levels = 2 ** (8 * kind.itemsize)
    draws = torch.empty(-(-x.numel() * kind.itemsize // 8), dtype=torch.int64, device=x.device).random_(-(2**63), None)
    uniform = draws.view(kind)[: x.numel()].view(x.shape).float()
    return x * uniform.ge_((layer.p - 0.5) * levels).to(x.dtype).mul_(1 / (1 - layer.p))


def elu(x: Tensor, alpha: float = 1.0) -> Tensor:
    """``F.elu(x, alpha)``, whose ``expm1`` takes forty times as long on a CPU as the ``exp2`` that stands in here."""
    if x.device.type == "cpu" and alpha == 1 and x.dtype in (torch.float32, torch.float64):
        return _Elu.apply(x)
    return F.elu(x, alpha)


class _Elu(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        negative = x.clamp(-40, 0)  # Below that, the result is -1 in any precision.
        y = negative.mul(math.log2(math.e)).exp2_().sub_(1)
        # Near zero the difference has few digits left, but there its bounds x and x + x^2 / 2 are tight.
        torch.minimum(y, negative.addcmul_(negative, negative, value=0.5), out=y)
        ctx.save_for_backward(torch.maximum(x, y, out=y))
        return y

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        return ctx.saved_tensors[0].clamp(max=0).add_(1).mul_(grad)


def classify(head: nn.Module, features: Tensor) -> Tensor:
    """``head(features)``. A convolution whose kernel covers all of its input is a matrix product, which is quicker."""
    layers = list(head.children())
    if (
        type(head) is nn.Sequential
        and len(layers) > 1
        and type(conv := layers[0]) is nn.Conv2d
        and conv.weight.shape[1:] == features.shape[1:]
        and (conv.padding, conv.dilation) == ((0, 0), (1, 1))
        and is_stock(layers[-1], "SqueezeFinalOutput")
        and all(getattr(layer, "pattern", None) == "batch x y z -> batch x z y" for layer in layers[1:-1])
    ):
        return F.linear(features.flatten(1), conv.weight.flatten(1), conv.bias)
    return head(features)
