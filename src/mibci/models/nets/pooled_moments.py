"""The means of a filtered signal and of its square in sliding windows, straight from its block spectra."""

import math
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from mibci.models.nets.overlap_save import BlockSpectra, synthesis_matrices
from mibci.models.nets.precision import without_autocast


def pooled_moments(plan: BlockSpectra, spectrum: Tensor, length: int, stride: int) -> tuple[Tensor, Tensor]:
    """The means of y and of y squared in each pooling window, and over the whole trial.

    Windows overlap, so y is first summed in chunks of ``gcd(length, stride)`` samples.
    spectrum: from ``filter_spectra``. Returns (2, batch, n_filters, n_windows) and (2, batch, n_filters).
    """
    sums = _ChunkSums.apply(spectrum, plan, math.gcd(length, stride))
    return sums @ _pooling(plan, length, stride, sums.dtype, sums.device), sums.sum(-1) / plan.n_outputs


class _ChunkSums(torch.autograd.Function):
    """Sums of y and of y squared over each chunk: (2, batch, n_filters, n_chunks), in the order of ``_pooling``.

    With their gradients g1 and g2, ``dy = g1 + 2 g2 y``: one sweep over y, where autograd makes five.
    y is held as (n_filters, 2, hop / 2, batch * n_blocks): each block's first half, then its second half backwards.
    """

    @staticmethod
    def forward(ctx: Any, spectrum: Tensor, plan: BlockSpectra, chunk: int) -> Tensor:
        synthesis = synthesis_matrices(plan, spectrum)
        n_filters, n_rows = len(spectrum) // 2, spectrum.shape[2]
        y = torch.bmm(synthesis, spectrum).view(n_filters, 2, -1, n_rows)
        _add_and_subtract(y)
        _clear_overhang(plan, y)
        y = y.view(n_filters, -1, chunk, n_rows)
        ctx.save_for_backward(y, synthesis)
        ctx.plan = plan
        sums = torch.stack([y.sum(2), (y * y).sum(2)])
        return sums.unflatten(3, (-1, plan.n_blocks)).permute(0, 3, 1, 2, 4).flatten(3)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None, None]:
        y, synthesis = ctx.saved_tensors
        n_filters, n_chunks, _, n_rows = y.shape
        of_sum, of_square = grad.unflatten(3, (n_chunks, 1, -1)).permute(0, 2, 3, 4, 1, 5).flatten(4)
        grad_y = torch.addcmul(of_sum, of_square, y, value=2).view(n_filters, 2, -1, n_rows)
        _clear_overhang(ctx.plan, grad_y)
        _add_and_subtract(grad_y)
        with without_autocast(grad.device):
            return torch.bmm(synthesis.mT, grad_y.flatten(0, 1)), None, None


def _add_and_subtract(pairs: Tensor) -> None:
    """In place, turn each (a, b) along the second axis into (a + b, a - b). This map is its own transpose."""
    a, b = pairs.unbind(1)
    torch.sub(a.add_(b), b, alpha=2, out=b)


def _clear_overhang(plan: BlockSpectra, y: Tensor) -> None:
    """Zero what each trial's last block holds beyond the trial's end."""
    overhang = plan.n_blocks * plan.hop - plan.n_outputs
    last = y[..., plan.n_blocks - 1 :: plan.n_blocks]
    last[:, 0, plan.hop - overhang :] = 0
    last[:, 1, :overhang] = 0


@lru_cache(maxsize=16)
def _pooling(plan: BlockSpectra, length: int, stride: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The weight of each chunk's sum in each window's mean: (n_chunks, n_windows)."""
    with torch.inference_mode(False):  # The cached tensor must serve training too.
        first_half = torch.arange(0, plan.hop // 2, math.gcd(length, stride), device=device)
        in_block = torch.cat([first_half, plan.hop - 1 - first_half])
        times = (in_block[:, None] + plan.hop * torch.arange(plan.n_blocks, device=device)).view(-1, 1)
        starts = torch.arange(0, plan.n_outputs - length + 1, stride, device=device)
        return ((starts <= times) & (times < starts + length)).to(dtype) / length
