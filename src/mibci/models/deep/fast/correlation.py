"""A depthwise convolution over time, by FFT."""

import math
from functools import cache, lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from mibci.models.deep.fast.base import without_autocast


@cache
def fft_length(least: int) -> int:
    """The shortest length from ``least`` up that is a power of two times 1, 3, 5, 9 or 15. Those are quick."""
    return min(odd * 2 ** max(1, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 9, 15))


def padded_length(n_times: int, kernel_length: int) -> int:
    """The output length of a convolution that pads each end with ``kernel_length // 2`` zeros."""
    return n_times + 1 - kernel_length % 2


def padded_spectrum(x: Tensor, kernel_length: int) -> Tensor:
    """The spectrum that ``correlate_spectrum`` takes: (..., spectrum_length), real and imaginary parts in turn."""
    return torch.view_as_real(torch.fft.rfft(x, _size(x.shape[-1], kernel_length))).flatten(-2)


def spectrum_length(n_times: int, kernel_length: int) -> int:
    """The length of a ``padded_spectrum``."""
    return _size(n_times, kernel_length) + 2


def correlate(x: Tensor, kernels: Tensor, offset: Tensor | None = None) -> Tensor:
    """``y[b, m, t] = offset[m] + sum_k kernels[m, k] * x[b, m, t + k - K // 2]``, where x is zero beyond its ends.

    x is (batch, n_maps, n_times), ``kernels`` is (n_maps, K), and y is (batch, n_maps, padded_length).
    """
    return _Correlate.apply(x, kernels, offset, x.shape[-1], True)


def correlate_spectrum(spectrum: Tensor, n_times: int, kernels: Tensor, offset: Tensor | None = None) -> Tensor:
    """``correlate`` of the signal with this ``padded_spectrum``, which saves two of a step's four transforms."""
    return _Correlate.apply(spectrum, kernels, offset, n_times, False)


class _Correlate(torch.autograd.Function):
    """With spectra X, R (the kernel's response) and G (the output's gradient): ``Y = X R``, ``dX = G R*``,
    ``dR = sum_b G X*``. Autograd's own backward of a real FFT goes through a complex one of twice the size.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, kernels: Tensor, offset: Tensor | None, n_times: int, in_time: bool) -> Tensor:
        length = kernels.shape[-1]
        size = _size(n_times, length)
        basis, bin_weights = _kernel_basis(length, size, x.dtype, x.device)
        response = (kernels @ basis).view(x.dtype.to_complex())
        spectrum = _rfft(x, size) if in_time else x.view(response.dtype)
        product = spectrum * response
        if offset is not None:
            product[..., 0].add_(offset, alpha=size)  # A constant is one bin here, and a whole pass in time.
        ctx.save_for_backward(spectrum, response, basis, bin_weights)
        ctx.n_times, ctx.size, ctx.in_time = n_times, size, in_time
        return torch.fft.irfft(product, size)[..., : padded_length(n_times, length)]

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, ...]:
        spectrum, response, basis, bin_weights = ctx.saved_tensors
        grad_spectrum = _rfft(grad, ctx.size)
        grad_x = grad_kernels = grad_offset = None
        if ctx.needs_input_grad[2]:
            grad_offset = grad_spectrum.view(grad.dtype)[..., 0].sum(0)
        if ctx.needs_input_grad[1]:
            grad_response = spectrum.conj_physical().mul_(grad_spectrum).view(grad.dtype).sum(0)
            with without_autocast(grad.device):
                grad_kernels = grad_response.mul_(bin_weights) @ basis.T
        if ctx.needs_input_grad[0] and ctx.in_time:
            grad_x = torch.fft.irfft(grad_spectrum.mul_(response.conj_physical()), ctx.size)[..., : ctx.n_times]
        elif ctx.needs_input_grad[0]:
            grad_x = grad_spectrum.mul_(response.conj_physical().mul_(bin_weights[::2])).view(grad.dtype)
        return grad_x, grad_kernels, grad_offset, None, None


def _size(n_times: int, kernel_length: int) -> int:
    return fft_length(n_times + kernel_length // 2)  # The transform is circular, so one run of zeros pads both ends.


def _rfft(x: Tensor, size: int) -> Tensor:
    """``torch.fft.rfft(x, size)``, which would zero all of its buffer first."""
    padded = x.new_empty(*x.shape[:-1], size)
    padded[..., : x.shape[-1]] = x
    padded[..., x.shape[-1] :].zero_()
    return torch.fft.rfft(padded)


@lru_cache(maxsize=16)
def _kernel_basis(length: int, size: int, dtype: torch.dtype, device: torch.device) -> tuple[Tensor, Tensor]:
    """The matrix from a kernel to its response (Re and Im in turn), and each column's weight in the inverse FFT."""
    with torch.inference_mode(False):  # The cached tensors must serve training too.
        lags = torch.arange(length, dtype=torch.float64, device="cpu") - length // 2
        angles = torch.outer(lags, torch.arange(size // 2 + 1, dtype=torch.float64, device="cpu")) * (math.tau / size)
        basis = torch.stack([angles.cos(), angles.sin()], 2).flatten(1)
        bin_weights = torch.full_like(basis[0], 1 / size)
        bin_weights[2:-2] *= 2  # All bins but the first and last stand for their mirror image too.
        return basis.to(device, dtype), bin_weights.to(device, dtype)
