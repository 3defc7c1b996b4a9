"""A convolution across all channels, from the spectra of overlapping blocks of the signal.

Blocks of N samples start every ``hop`` samples, with ``N >= hop + K - 1``. Their spectra X are taken at the N / 2
frequencies ``v = 2 pi (j + 1/2) / N``, of which none is a real-valued special case. For ``t < hop``,

    y[f, t] = sum_ck w[f, c, k] x[c, t + k] = (2 / N) Re sum_v e^(i v t) sum_c W[v, f, c] X[v, c]

with ``W = sum_k w[f, c, k] e^(i v k)``. Blocks are short, so every transform is one real matrix product.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from mibci.errors import InputError
from mibci.models.nets.base import Preparation
from mibci.models.nets.precision import widened, without_autocast


@dataclass(frozen=True)
class BlockSpectra(Preparation):
    """The spectra of each trial's blocks: (n, n_blocks, N + 1, n_chans).

    The third axis holds the real and imaginary part at each frequency, then the block's mean. The spectrum is taken
    without the mean, so that a DC offset costs it no digits.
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
        return (self.hop + self.kernel_length) // 2 * 2

    def __call__(self, x: Tensor) -> Tensor:
        if x.shape[-1] != self.n_times:
            raise InputError(
                f"The trials have {x.shape[-1]} samples, but the network was built for {self.n_times}.\n"
                f"Build it with n_times={x.shape[-1]}."
            )
        with without_autocast(x.device):
            missing = (self.n_blocks - 1) * self.hop + self.block_length - self.n_times
            # Zeros would turn a DC offset into a step.
            padded = F.pad(widened(x), (0, missing), mode="replicate")
            blocks = padded.unfold(2, self.block_length, self.hop).transpose(1, 2).contiguous()
            level = blocks.detach().mean(-1, keepdim=True)
            analysis = bases(self, blocks.dtype, blocks.device).analysis
            spectra = analysis @ blocks.sub_(level).mT
            spectra[:, :, -1] = level[..., 0]
            return spectra


class Bases(NamedTuple):
    analysis: Tensor  # (N + 1, N): a block to its spectrum, with a spare row for the mean.
    response: Tensor  # (2 N, K): a kernel to [[Re W, -Im W], [Im W, Re W]] at each frequency.
    synthesis: Tensor  # (hop, N): a spectrum to the block's valid outputs.


@lru_cache(maxsize=16)
def bases(plan: BlockSpectra, dtype: torch.dtype, device: torch.device) -> Bases:
    size = plan.block_length
    with torch.inference_mode(False):  # The cached tensors must serve training too.
        samples = torch.arange(size, dtype=torch.float64, device="cpu")
        angles = torch.outer(samples[: size // 2] + 0.5, samples) * (2 * math.pi / size)
        cos, sin = angles.cos(), angles.sin()
        analysis = torch.stack([cos, -sin], 1).flatten(0, 1)
        response = torch.stack([cos, -sin, sin, cos], 1).flatten(0, 1)[:, : plan.kernel_length]
        matrices = F.pad(analysis, (0, 0, 0, 1)), response, analysis.T[: plan.hop] * (2 / size)
        return Bases(*(matrix.to(device, dtype).contiguous() for matrix in matrices))


def cheapest_blocks(n_times: int, kernel_length: int, n_chans: int, multiple: int) -> BlockSpectra:
    """The plan with the least work whose hop is a multiple of ``multiple``.

    Long blocks overlap less, but their transforms cost more for each sample.
    """

    def work(plan: BlockSpectra) -> float:
        return plan.n_blocks * plan.block_length * (2 * n_chans + plan.hop) + plan.block_length * n_chans * 4

    hops = range(multiple, 8 * kernel_length + multiple + 1, multiple)
    return min((BlockSpectra(n_times, kernel_length, hop) for hop in hops), key=work)


def filter_spectra(plan: BlockSpectra, spectra: Tensor, kernel: Tensor) -> tuple[Tensor, Tensor]:
    """Each block's output, as a spectrum and a level: ``y = synthesis @ spectrum + level``.

    spectra: from ``plan``. kernel: (K, n_filters, n_chans).
    Returns (N, n_filters * batch * n_blocks) and (n_filters, batch * n_blocks).
    """
    size, (_, n_filters, n_chans) = plan.block_length, kernel.shape
    rows = spectra.reshape(-1, size + 1, n_chans)
    response = bases(plan, kernel.dtype, kernel.device).response @ kernel.flatten(1)
    response = response.view(-1, 2, n_filters, n_chans).transpose(1, 2).reshape(-1, 2 * n_filters, 2 * n_chans)
    # A strided view that BLAS reads in place: the batch is never copied.
    by_frequency = rows[:, :size].view(-1, size // 2, 2 * n_chans).permute(1, 2, 0)
    return torch.bmm(response, by_frequency).view(size, -1), kernel.sum(0) @ rows[:, size].T


def filtered_signal(plan: BlockSpectra, spectrum: Tensor, level: Tensor) -> Tensor:
    """The output of ``filter_spectra`` in time: (batch, n_filters, n_outputs)."""
    blocks = torch.addmm(level.flatten(), bases(plan, level.dtype, level.device).synthesis, spectrum)
    return blocks.view(plan.hop, len(level), -1, plan.n_blocks).permute(2, 1, 3, 0).flatten(2)[..., : plan.n_outputs]
