"""A depthwise convolution over time, by FFT."""

from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional as F


@cache
def fft_length(least: int) -> int:
    """The shortest length from ``least`` up that is a power of two times 1, 3, 5, 9 or 15. Those are quick."""
    return min(odd * 2 ** max(1, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15))


def padded_length(n_times: int, kernel_length: int) -> int:
    """The output length of a convolution that pads each end with ``kernel_length // 2`` zeros."""
    return n_times + 1 - kernel_length % 2


def correlate(x: Tensor, kernels: Tensor, offset: Tensor | None = None) -> Tensor:
    """``y[b, m, t] = offset[m] + sum_k kernels[m, k] * x[b, m, t + k - K // 2]``, where x is zero beyond its ends.

    x: (batch, n_maps, n_times). kernels: (n_maps, K). Returns (batch, n_maps, padded_length).
    """
    return _Correlate.apply(x, kernels, offset)


class _Correlate(torch.autograd.Function):
    """With spectra X, W and G (of the output's gradient): ``Y = X W*``, ``dX = G W``, ``dW = sum_b X G*``.

    Autograd's own backward of a real FFT goes through a complex one of twice the size.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, kernels: Tensor, offset: Tensor | None) -> Tensor:
        n_times, length = x.shape[-1], kernels.shape[-1]
        # The transform is circular, so one run of zeros pads both ends.
        size = fft_length(max(n_times + length // 2, length))
        response = torch.fft.rfft(F.pad(kernels, (0, size - length)).roll(-(length // 2), -1))
        spectrum = torch.fft.rfft(x, size)
        product = spectrum * response.conj()
        if offset is not None:
            product[..., 0].add_(offset, alpha=size)  # A constant is one bin here, and a whole sweep in time.
        ctx.save_for_backward(spectrum.conj_physical_(), response)
        ctx.sizes = n_times, length, size
        return torch.fft.irfft(product, size)[..., : padded_length(n_times, length)]

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        conjugate, response = ctx.saved_tensors
        n_times, length, size = ctx.sizes
        grad_spectrum = torch.fft.rfft(grad, size)
        grad_x = grad_kernels = grad_offset = None
        if ctx.needs_input_grad[2]:
            grad_offset = grad_spectrum[..., 0].real.sum(0)
        if ctx.needs_input_grad[1]:
            lags = torch.fft.irfft((conjugate * grad_spectrum).sum(0).conj(), size)
            grad_kernels = lags.roll(length // 2, -1)[:, :length]
        if ctx.needs_input_grad[0]:
            grad_x = torch.fft.irfft(grad_spectrum.mul_(response), size)[..., :n_times]
        return grad_x, grad_kernels, grad_offset
