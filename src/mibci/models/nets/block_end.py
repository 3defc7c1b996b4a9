"""BatchNorm, activation and pooling, with which both of EEGNet's blocks end."""

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from mibci.models.nets.layers import running_statistics, track_statistics, uses_batch_statistics
from mibci.models.nets.precision import widened, without_autocast


def finish_block(maps: Tensor, norm: nn.BatchNorm2d, activation: nn.Module, pool: Any) -> Tensor:
    """``pool(activation(norm(maps)))`` for maps of shape (batch, n_maps, n_times)."""
    width = pool.kernel_size[1]
    usual = type(activation) is nn.ELU and activation.alpha == 1 and type(pool) is nn.AvgPool2d and norm.affine
    if usual and maps.shape[2] >= width:
        return _NormEluPool.apply(widened(maps), widened(norm.weight), widened(norm.bias), norm, width).to(maps.dtype)
    return pool(activation(norm(maps.unsqueeze(2)))).squeeze(2)


class _NormEluPool(torch.autograd.Function):
    """The usual case, in place on two buffers.

    ``elu(z) = max(z, 0) + e - 1`` with ``e = exp(min(z, 0))``, and e is also its derivative.
    Pooling is a product with a vector, since torch's pooling is not vectorised over time.
    """

    @staticmethod
    def forward(ctx: Any, maps: Tensor, weight: Tensor, bias: Tensor, norm: nn.BatchNorm2d, width: int) -> Tensor:
        batch, n_maps, n_times = maps.shape
        ctx.from_batch = uses_batch_statistics(norm)
        if ctx.from_batch:
            mean = maps.mean((0, 2))
            centred = maps - mean[:, None]
            variance = torch.linalg.vector_norm(centred, dim=2).square_().mean(0).div_(n_times)
            track_statistics(norm, mean, variance, batch * n_times)
        else:
            mean, variance = running_statistics(norm, maps.dtype)
            centred = maps - mean[:, None]
        precision = torch.rsqrt(variance + norm.eps)
        z = (centred[..., : n_times - n_times % width] * (weight * precision)[:, None]).add_(bias[:, None])
        slope = z.clamp(max=0).mul_(math.log2(math.e)).exp2_()  # Twice as quick as exp, four times as expm1.
        ctx.save_for_backward(centred, slope, weight, precision)
        pooled = z.relu_().add_(slope).reshape(-1, width) @ z.new_full((width,), 1 / width)
        return pooled.view(batch, n_maps, -1).sub_(1)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        centred, slope, weight, precision = ctx.saved_tensors
        width = slope.shape[2] // grad.shape[2]
        grad_z = torch.empty_like(centred)
        grad_z[..., slope.shape[2] :] = 0
        with without_autocast(grad.device):
            spread = grad.reshape(-1, 1) @ grad.new_full((1, width), 1 / width)
        torch.mul(spread.view(slope.shape), slope, out=grad_z[..., : slope.shape[2]])
        grad_bias = grad_z.sum((0, 2))
        grad_weight = (grad_z * centred).sum((0, 2)).mul_(precision)
        if ctx.from_batch:  # Each value also moved the batch's mean and variance.
            share = -1 / (centred.shape[0] * centred.shape[2])
            grad_z.add_(grad_bias[:, None], alpha=share)
            grad_z.addcmul_(centred, (grad_weight * precision)[:, None], value=share)
        return grad_z.mul_((weight * precision)[:, None]), grad_weight, grad_bias, None, None
