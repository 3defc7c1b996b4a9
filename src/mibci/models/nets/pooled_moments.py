"""The means of a filtered signal and of its square in sliding windows, straight from its block spectra."""

import math
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from mibci.models.nets.overlap_save import BlockSpectra, bases
from mibci.models.nets.precision import without_autocast


def pooled_moments(plan: BlockSpectra, spectrum: Tensor, level: Tensor, length: int, stride: int) -> Tensor:
    """The means of y and of y squared in each pooling window, and last over the whole trial.

    Windows overlap, so y is first summed in chunks of ``gcd(length, stride)`` samples, which must divide the hop.
    spectrum, level: from ``filter_spectra``. Returns (2, n_filters, batch, n_windows + 1).
    """
    sums = _ChunkSums.apply(spectrum, level.flatten(), plan, math.gcd(length, stride))
    in_time_order = sums.mT.reshape(2, len(level), -1, plan.n_blocks * sums.shape[1])
    return in_time_order @ _pooling(plan, length, stride, level.dtype, level.device)


class _ChunkSums(torch.autograd.Function):
    """Sums of y and of y squared over each chunk: (2, chunks in a block, n_filters * batch * n_blocks).

    With their gradients g1 and g2, ``dy = g1 + 2 g2 y``: one sweep over y, where autograd makes five.
    """

    @staticmethod
    def forward(ctx: Any, spectrum: Tensor, level: Tensor, plan: BlockSpectra, chunk: int) -> Tensor:
        synthesis = bases(plan, level.dtype, level.device).synthesis
        y = _clear_overhang(plan, torch.addmm(level, synthesis, spectrum)).view(-1, chunk, len(level))
        ctx.save_for_backward(y, synthesis)
        ctx.plan = plan
        return torch.stack([y.sum(1), (y * y).sum(1)])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, None, None]:
        y, synthesis = ctx.saved_tensors
        of_sum, of_square = grad.contiguous().unsqueeze(2)
        grad_y = _clear_overhang(ctx.plan, torch.addcmul(of_sum, of_square, y, value=2).flatten(0, 1))
        with without_autocast(grad.device):
            return synthesis.T @ grad_y, grad_y.sum(0), None, None


def _clear_overhang(plan: BlockSpectra, blocks: Tensor) -> Tensor:
    """Zero, in place, what each trial's last block holds beyond the end. blocks: (hop, ... * n_blocks)."""
    blocks[plan.n_outputs - (plan.n_blocks - 1) * plan.hop :, plan.n_blocks - 1 :: plan.n_blocks] = 0
    return blocks


@lru_cache(maxsize=16)
def _pooling(plan: BlockSpectra, length: int, stride: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The weight of each chunk's sum in each window's mean, and in the trial's: (n_chunks, n_windows + 1)."""
    with torch.inference_mode(False):  # The cached tensor must serve training too.
        chunks = torch.arange(0, plan.n_blocks * plan.hop, math.gcd(length, stride), device=device)[:, None]
        starts = torch.arange(0, plan.n_outputs - length + 1, stride, device=device)
        inside = ((starts <= chunks) & (chunks < starts + length)).to(dtype)
        return torch.cat([inside / length, torch.full_like(chunks, 1 / plan.n_outputs, dtype=dtype)], 1)
