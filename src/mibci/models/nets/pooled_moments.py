"""The sums of a filtered signal and of its square in pooling windows, straight from its block spectra."""

import math
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from mibci.models.nets.overlap_save import BlockSpectra, synthesis_matrices
from mibci.models.nets.precision import without_autocast


def chunk_sums(plan: BlockSpectra, spectrum: Tensor, length: int, stride: int) -> tuple[Tensor, Tensor]:
    """The sums of y and of y squared over chunks of ``gcd(length, stride)`` samples, from which windows are made.

    spectrum: from ``filter_spectra``. Returns (batch, n_filters, n_chunks) twice, in the order that ``pool`` takes.
    """
    return _ChunkSums.apply(spectrum, plan, math.gcd(length, stride))


def pool(plan: BlockSpectra, sums: Tensor, length: int, stride: int) -> Tensor:
    """The mean in each pooling window, from the sums in chunks: (batch, n_filters, n_windows)."""
    return sums @ _pooling(plan, length, stride, sums.dtype, sums.device)


class _ChunkSums(torch.autograd.Function):
    """With the sums' gradients g1 and g2, ``dy = g1 + 2 g2 y``: one sweep over y, where autograd makes five.
    y is held as (n_filters, 2, hop / 2, batch * n_blocks): each block's first half, then its second half backwards.
    """

    @staticmethod
    def forward(ctx: Any, spectrum: Tensor, plan: BlockSpectra, chunk: int) -> tuple[Tensor, Tensor]:
        n_filters, n_rows = len(spectrum) // 2, spectrum.shape[2]
        synthesis = synthesis_matrices(plan, n_filters, spectrum.dtype, spectrum.device)
        y = torch.bmm(synthesis, spectrum).view(n_filters, 2, -1, n_rows)
        _add_and_subtract(y)
        _clear_overhang(plan, y)
        y = y.view(n_filters, -1, chunk, n_rows)
        ctx.save_for_backward(y, synthesis)
        ctx.plan = plan
        return _by_trial(y.sum(2), plan.n_blocks), _by_trial((y * y).sum(2), plan.n_blocks)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, of_sum: Tensor, of_square: Tensor) -> tuple[Tensor, None, None]:
        y, synthesis = ctx.saved_tensors
        n_filters, n_chunks, _, n_rows = y.shape
        of_sum, of_square = _by_filter(of_sum, n_chunks), _by_filter(of_square, n_chunks)
        grad_y = torch.addcmul(of_sum, of_square, y, value=2).view(n_filters, 2, -1, n_rows)
        _clear_overhang(ctx.plan, grad_y)
        _add_and_subtract(grad_y)
        with without_autocast(y.device):
            return torch.bmm(synthesis.mT, grad_y.flatten(0, 1)), None, None


def _by_trial(sums: Tensor, n_blocks: int) -> Tensor:
    """(n_filters, chunks in a block, batch * n_blocks) to (batch, n_filters, chunks in a block * n_blocks)."""
    return sums.unflatten(2, (-1, n_blocks)).permute(2, 0, 1, 3).flatten(2)


def _by_filter(sums: Tensor, chunks_in_block: int) -> Tensor:
    """The way back, with an axis for the samples of a chunk."""
    return sums.unflatten(2, (chunks_in_block, 1, -1)).permute(1, 2, 3, 0, 4).flatten(3)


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
