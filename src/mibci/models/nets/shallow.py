"""The fast pass of braindecode's ShallowFBCSPNet."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from mibci.errors import InputError
from mibci.models.nets.base import FastPass
from mibci.models.nets.coverage import is_stock
from mibci.models.nets.layers import (
    classify,
    dropout,
    gain_and_shift,
    running_statistics,
    track_statistics,
    uses_batch_statistics,
)
from mibci.models.nets.overlap_save import BlockSpectra, cheapest_blocks, filter_spectra, filtered_signal
from mibci.models.nets.pooled_moments import pooled_moments
from mibci.models.nets.precision import widened


class ShallowPass(FastPass):
    """Convolve in the frequency domain, and normalise after pooling, where there are far fewer values."""

    module: Any
    preparation: BlockSpectra | None

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        self._kernel_length = int(module.conv_time_spat.conv_time.kernel_size[0])
        self._n_chans = int(module.conv_time_spat.conv_spat.kernel_size[1])
        self._pooling = int(module.pool.kernel_size[0]), int(module.pool.stride[0])
        self._pools_power = is_stock(module.conv_nonlin_exp, "Square") and is_stock(module.pool, "AvgPool2d")
        try:
            n_times = int(module.n_times)
        except ValueError:  # braindecode's answer when the network was built for windows of any length.
            return
        self.preparation = self._plan(n_times)
        self.needs_signal = False

    def accepts(self, x: Tensor) -> bool:
        shortest = self._kernel_length + self._pooling[0] - 1
        return x.ndim == 3 and len(x) > 0 and x.shape[1] == self._n_chans and x.shape[2] >= shortest

    def logits(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        net = self.module
        kernel, bias = _merged_filters(net.conv_time_spat, scale)
        plan, spectra = self._spectra(x, prepared, kernel.dtype)
        spectrum, level = filter_spectra(plan, spectra, kernel)
        level = level + bias[:, None]
        dtype = net.conv_time_spat.conv_time.weight.dtype
        if self._pools_power:
            pooled = self._power(plan, spectrum, level).transpose(0, 1).contiguous().unsqueeze(3).to(dtype)
        else:
            maps = filtered_signal(plan, spectrum, level).unsqueeze(3).to(dtype)
            pooled = net.pool(net.conv_nonlin_exp(net.bnorm(maps) if net.batch_norm else maps))
        return classify(net.final_layer, dropout(net.drop, net.pool_nonlin_exp(pooled)))

    def _plan(self, n_times: int) -> BlockSpectra:
        return cheapest_blocks(n_times, self._kernel_length, self._n_chans, math.gcd(*self._pooling))

    def _spectra(self, x: Tensor | None, prepared: Tensor | None, dtype: torch.dtype) -> tuple[BlockSpectra, Tensor]:
        plan = self.preparation
        if x is not None and (plan is None or x.shape[2] != plan.n_times):
            plan, prepared = self._plan(x.shape[2]), None
        assert plan is not None
        if prepared is None:
            assert x is not None
            return plan, plan(x.to(dtype))
        if prepared.shape != (len(prepared if x is None else x), plan.n_blocks, plan.block_length + 1, self._n_chans):
            raise InputError(f"prepared has shape {tuple(prepared.shape)}. Pass {plan} of the same trials.")
        return plan, prepared.to(dtype).contiguous()

    def _power(self, plan: BlockSpectra, spectrum: Tensor, level: Tensor) -> Tensor:
        """BatchNorm ``a y + b``, squared and pooled: ``a^2 mean(y^2) + 2 a b mean(y) + b^2``.

        Returns (n_filters, batch, n_windows).
        """
        if not self.module.batch_norm:
            return pooled_moments(plan, spectrum, level, *self._pooling)[1, ..., :-1]
        norm: nn.BatchNorm2d = self.module.bnorm
        from_batch = uses_batch_statistics(norm)
        # Sums of squares lose digits to an offset, so y is measured from a point near BatchNorm's mean.
        origin = level.detach().mean(1) if from_batch else running_statistics(norm, level.dtype)[0]
        first, second = pooled_moments(plan, spectrum, level - origin[:, None], *self._pooling)
        if from_batch:
            mean = first[..., -1].mean(1)
            variance = (second[..., -1].mean(1) - mean * mean).clamp(min=0)
            track_statistics(norm, mean + origin, variance, first.shape[1] * plan.n_outputs)
        else:
            mean, variance = torch.zeros_like(origin), running_statistics(norm, level.dtype)[1]
        gain, shift = (term.view(-1, 1, 1) for term in gain_and_shift(norm, mean, variance))
        return (gain * gain * second + 2 * gain * shift * first + shift * shift)[..., :-1]


def _merged_filters(conv: Any, scale: float) -> tuple[Tensor, Tensor]:
    """The temporal and spatial layers as one kernel (K, n_filters, n_chans) and one bias (n_filters)."""
    temporal = widened(conv.conv_time.weight).flatten(1) * scale
    spatial = widened(conv.conv_spat.weight).squeeze(2)
    kernel = temporal.T @ spatial.transpose(0, 1).flatten(1)
    bias = spatial.sum(2) @ widened(conv.conv_time.bias) if conv.bias_time else spatial.new_zeros(len(spatial))
    if conv.bias_spat:
        bias = bias + conv.conv_spat.bias
    return kernel.view(len(kernel), len(spatial), -1), bias
