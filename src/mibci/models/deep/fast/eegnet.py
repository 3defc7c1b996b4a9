"""The fast pass of braindecode's EEGNet."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from mibci.models.deep.fast.base import FastPass, Preparation, check_length, widened, without_autocast
from mibci.models.deep.fast.correlation import (
    correlate,
    correlate_spectrum,
    padded_length,
    padded_spectrum,
    spectrum_length,
)
from mibci.models.deep.fast.layers import classify, dropout, elu, gain_and_shift, norm_statistics
from mibci.models.deep.fast.window_moments import batch_moments, filtered_moments, window_moments


@dataclass(frozen=True)
class SpectraAndMoments(Preparation):
    """One row for each trial: the ``padded_spectrum`` of every channel, then the ``window_moments``."""

    n_times: int
    kernel_length: int

    @property
    def n_moments(self) -> int:
        return self.kernel_length * (self.kernel_length + 3) // 2

    def __call__(self, x: Tensor) -> Tensor:
        check_length(x, self.n_times)
        x = widened(x)
        with without_autocast(x.device):
            spectra = padded_spectrum(x, self.kernel_length).flatten(1)
            return torch.cat([spectra, window_moments(x, self.kernel_length)], 1)


class EEGNetPass(FastPass):
    """Mix the channels first, so that F1 * D signals are filtered in time and not F1 * n_chans."""

    module: Any
    preparation: SpectraAndMoments

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        self._n_chans = int(module.conv_spatial.kernel_size[0])
        self.preparation = SpectraAndMoments(int(module.n_times), int(module.conv_temporal.kernel_size[1]))
        self.needs_signal = False

    def accepts(self, x: Tensor) -> bool:
        return x.ndim == 3 and x.numel() > 0 and x.shape[1] == self._n_chans

    def prepared_shape(self) -> tuple[int, ...]:
        plan = self.preparation
        return (self._n_chans * spectrum_length(plan.n_times, plan.kernel_length) + plan.n_moments,)

    def logits(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        net = self.module
        if x is not None and x.shape[2] != self.preparation.n_times:
            prepared = None
        pointwise = net.conv_separable_point.weight.flatten(1)
        maps = self._first_filters(x, prepared, scale).to(pointwise.dtype)
        maps = _finish_block(maps.mT.contiguous(), net.bnorm_1, net.elu_1, net.pool_1, net.drop_1)
        maps = correlate(widened(maps), widened(net.conv_separable_depth.weight).flatten(1)).to(pointwise.dtype)
        maps = torch.bmm(maps.mT, pointwise.T.expand(len(maps), -1, -1))
        maps = _finish_block(maps, net.bnorm_2, net.elu_2, net.pool_2, net.drop_2)
        return classify(net.final_layer, maps.unsqueeze(2))

    def _first_filters(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        """Temporal filter w, BatchNorm ``a y + b`` and spatial filter s: ``correlate(s @ x, a w) + b sum(s)``."""
        net, plan = self.module, self.preparation
        kernels = widened(net.conv_temporal.weight).flatten(1) * scale
        spatial = widened(net.conv_spatial.weight).flatten(1)  # Reading the weight applies its max-norm.
        if prepared is None:
            assert x is not None
            source, moments, n_times = x.to(kernels.dtype), None, x.shape[2]
        else:
            source, moments = prepared.to(kernels.dtype).tensor_split([-plan.n_moments], 1)
            source, n_times = source.unflatten(1, (self._n_chans, -1)), plan.n_times
        gain, shift = gain_and_shift(net.bnorm_temporal, *self._temporal_statistics(source, moments, kernels, n_times))
        depth = len(spatial) // len(kernels)
        kernels = (gain[:, None] * kernels)[:, None].expand(-1, depth, -1).flatten(0, 1)
        offset = (shift[:, None] * spatial.sum(1).view(-1, depth)).flatten()
        mixed = torch.bmm(spatial.expand(len(source), -1, -1), source)  # matmul would first copy the batch.
        if prepared is None:
            return correlate(mixed, kernels, offset)
        return correlate_spectrum(mixed, n_times, kernels, offset)

    def _temporal_statistics(
        self, x: Tensor, moments: Tensor | None, kernels: Tensor, n_times: int
    ) -> tuple[Tensor, Tensor]:
        """What the first BatchNorm would measure on the (batch, F1, n_chans, n_times) tensor that is never built."""
        norm, length = self.module.bnorm_temporal, kernels.shape[1]

        def measure() -> tuple[Tensor, Tensor]:
            return filtered_moments(batch_moments(x, length) if moments is None else moments, kernels)

        return norm_statistics(norm, measure, len(x) * self._n_chans * padded_length(n_times, length), x.dtype)


def _finish_block(maps: Tensor, norm: nn.BatchNorm2d, activation: nn.Module, pool: Any, drop: nn.Dropout) -> Tensor:
    """BatchNorm, activation, pooling and dropout, from (batch, n_times, n_maps) to (batch, n_maps, n_pooled).

    torch's own layers are vectorised only when the maps are the last axis in memory.
    """
    images = norm(maps.unsqueeze(1).permute(0, 3, 1, 2))
    images = elu(images, activation.alpha) if type(activation) is nn.ELU else activation(images)
    return dropout(drop, _MapsFirst.apply(pool(images)))


class _MapsFirst(torch.autograd.Function):
    """``images.squeeze(2).contiguous()``, but its gradient has the maps last again: pooling is six times quicker so."""

    @staticmethod
    def forward(ctx: Any, images: Tensor) -> Tensor:
        return images.squeeze(2).contiguous()

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        return grad.unsqueeze(2).contiguous(memory_format=torch.channels_last)
