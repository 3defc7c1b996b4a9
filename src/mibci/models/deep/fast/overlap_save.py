"""A convolution across all channels, from the spectra of overlapping blocks of the signal.

Blocks of N samples start every ``hop`` samples, with ``N >= hop + K - 1``. Their spectra X are taken at the N / 2
frequencies ``v = 2 pi (j + 1/2) / N``, of which none is a real-valued special case. With s the time from the middle
of a block's ``hop`` valid outputs, and ``W = sum_k w[f, c, k] e^(i v (k + (hop - 1) / 2))``:

    Y[v, f] = sum_c W[v, f, c] X[v, c]
    y[f, s] = (2 / N) sum_v (cos(v s) Re Y[v, f] - sin(v s) Im Y[v, f])

The cosine part is even in s and the sine part is odd, so each is computed for half of the block only.
Blocks are short, so every transform is a real matrix product, which beats an FFT and needs no reordering.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F

from mibci.models.deep.fast.base import Preparation, check_length, widened, without_autocast


@dataclass(frozen=True)
class BlockSpectra(Preparation):
    """The spectra of each trial's blocks: (n, n_blocks, N + 2, n_chans).

    The third axis holds the real and imaginary part at each frequency. Means are taken out first, so that a DC
    offset costs no digits, and stand in the last two rows: the block's mean less the trial's, then the trial's.
    The first of these passes through the convolution as frequency zero, where the second is ignored.
    """

    n_times: int
    kernel_length: int
    hop: int

    @property
    def n_outputs(self) -> int:
        return self.n_times - self.kernel_length + 1

    @property
    def n_blocks(self) -> int:
        return -(-self.n_outputs // self.hop)

    @property
    def block_length(self) -> int:
        return self.hop + self.kernel_length // 2 * 2

    def __call__(self, x: Tensor) -> Tensor:
        check_length(x, self.n_times)
        with without_autocast(x.device):
            missing = (self.n_blocks - 1) * self.hop + self.block_length - self.n_times
            # Zeros would turn a DC offset into a step.
            padded = F.pad(widened(x), (0, missing), mode="replicate")
            blocks = padded.unfold(2, self.block_length, self.hop).transpose(1, 2).contiguous()
            level = blocks.detach().mean(-1)
            trial_level = level.mean(1, keepdim=True)
            spectra = bases(self, blocks.dtype, blocks.device).analysis @ blocks.sub_(level[..., None]).mT
            spectra[:, :, -2] = level - trial_level
            spectra[:, :, -1] = trial_level
            return spectra


class Bases(NamedTuple):
    """The constant matrices of a plan's transforms."""

    analysis: Tensor  # (N + 2, N): a block to its spectrum.
    response: Tensor  # (2 (N + 2), K): a kernel to (Re W, -Im W) at each frequency, then to (Im W, Re W).
    synthesis: Tensor  # (2, hop / 2, N / 2 + 1): Re Y to the even part of y, and Im Y to the odd part.


@lru_cache(maxsize=16)
def bases(plan: BlockSpectra, dtype: torch.dtype, device: torch.device) -> Bases:
    """The plan's matrices, computed in float64."""
    size = plan.block_length
    with torch.inference_mode(False):  # The cached tensors must serve training too.
        samples = torch.arange(size, dtype=torch.float64, device="cpu")
        frequencies = F.pad((samples[: size // 2] + 0.5) * (2 * math.pi / size), (0, 1))
        middle = (plan.hop - 1) / 2
        analysis = _cos_and_minus_sin(frequencies, samples).flatten(0, 1)
        real = _cos_and_minus_sin(frequencies, samples[: plan.kernel_length] + middle)
        imaginary = torch.stack([-real[:, 1], real[:, 0]], 1)
        synthesis = _cos_and_minus_sin(frequencies, samples[: plan.hop // 2] - middle)
        synthesis[:-1] *= 2 / size
        matrices = analysis, torch.cat([real, imaginary]).flatten(0, 1), synthesis.permute(1, 2, 0)
        return Bases(*(matrix.to(device, dtype).contiguous() for matrix in matrices))


def _cos_and_minus_sin(frequencies: Tensor, times: Tensor) -> Tensor:
    angles = torch.outer(frequencies, times)
    return torch.stack([angles.cos(), -angles.sin()], 1)


def cheapest_blocks(n_times: int, kernel_length: int, n_chans: int, chunk: int) -> BlockSpectra:
    """The plan with the least work in which each half of a hop is a whole number of chunks.

    Long blocks overlap less, but their transforms cost more for each sample.
    """

    def work(plan: BlockSpectra) -> float:
        return (plan.block_length + 2) * (plan.n_blocks * (2 * n_chans + plan.hop / 2) + 3 * n_chans)

    hops = range(2 * chunk, 8 * kernel_length + 2 * chunk + 1, 2 * chunk)
    return min((BlockSpectra(n_times, kernel_length, hop) for hop in hops), key=work)


def filter_spectra(plan: BlockSpectra, spectra: Tensor, kernel: Tensor) -> tuple[Tensor, Tensor]:
    """The convolution's output, as the spectrum Y of each block and a constant level for each trial.

    Parameters
    ----------
    plan : BlockSpectra
    spectra : Tensor
        From ``plan``.
    kernel : Tensor of shape (n_filters, K, n_chans)

    Returns
    -------
    spectrum : Tensor of shape (n_filters * 2, N / 2 + 1, batch * n_blocks)
        Re Y and Im Y in turn.
    level : Tensor of shape (batch, n_filters)
    """
    n_filters, _, n_chans = kernel.shape
    response = torch.bmm(bases(plan, kernel.dtype, kernel.device).response.expand(n_filters, -1, -1), kernel)
    # Both factors are strided views that BLAS reads in place, with the frequency first.
    weights = response.view(2 * n_filters, -1, 2 * n_chans).transpose(0, 1)
    blocks = spectra.view(-1, len(weights), 2 * n_chans).permute(1, 2, 0)
    return torch.bmm(weights, blocks).transpose(0, 1), spectra[:, 0, -1] @ kernel.sum(1).T


@lru_cache(maxsize=16)
def synthesis_matrices(plan: BlockSpectra, n_filters: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The matrix that takes each part of the output's spectrum to the even or the odd part of y."""
    with torch.inference_mode(False):
        return bases(plan, dtype, device).synthesis.repeat(n_filters, 1, 1)


def filtered_signal(plan: BlockSpectra, spectrum: Tensor, level: Tensor) -> Tensor:
    """The output of ``filter_spectra`` in time: (batch, n_filters, n_outputs)."""
    synthesis = synthesis_matrices(plan, level.shape[1], level.dtype, level.device)
    even, odd = torch.bmm(synthesis, spectrum).unflatten(0, (-1, 2)).unbind(1)
    blocks = torch.cat([even + odd, (even - odd).flip(1)], 1).unflatten(2, (-1, plan.n_blocks))
    return blocks.permute(2, 0, 3, 1).flatten(2)[..., : plan.n_outputs] + level[..., None]


def chunk_sums(plan: BlockSpectra, spectrum: Tensor, length: int, stride: int) -> tuple[Tensor, Tensor]:
    """The sums of y and of y squared over chunks of ``gcd(length, stride)`` samples, from which windows are made.

    They come straight from the ``spectrum`` that ``filter_spectra`` gives. Both are (batch, n_filters, n_chunks), in
    the order that ``pool`` takes.
    """
    return _ChunkSums.apply(spectrum, plan, math.gcd(length, stride))


def pool(plan: BlockSpectra, sums: Tensor, length: int, stride: int) -> Tensor:
    """The mean in each pooling window, from the sums in chunks: (batch, n_filters, n_windows)."""
    return sums @ _pooling(plan, length, stride, sums.dtype, sums.device)


class _ChunkSums(torch.autograd.Function):
    """With the sums' gradients g1 and g2, ``dy = g1 + 2 g2 y``: one pass over y, where autograd makes five.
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
