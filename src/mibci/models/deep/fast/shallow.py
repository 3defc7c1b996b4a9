"""The fast pass of braindecode's ShallowFBCSPNet."""

import math
from typing import Any

import torch
from torch import Tensor

from mibci.models.deep.fast.base import FastPass, widened
from mibci.models.deep.fast.coverage import is_stock
from mibci.models.deep.fast.layers import classify, dropout, gain_and_shift, norm_statistics
from mibci.models.deep.fast.overlap_save import (
    BlockSpectra,
    cheapest_blocks,
    chunk_sums,
    filter_spectra,
    filtered_signal,
    pool,
)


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

    def prepared_shape(self) -> tuple[int, ...]:
        plan = self.preparation
        return () if plan is None else (plan.n_blocks, plan.block_length + 2, self._n_chans)

    def logits(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        net = self.module
        kernel, bias = merged_filters(net.conv_time_spat, scale)
        plan, spectra = self._spectra(x, prepared, kernel.dtype)
        spectrum, level = filter_spectra(plan, spectra, kernel)
        level = level + bias
        dtype = net.conv_time_spat.conv_time.weight.dtype
        if self._pools_power:
            pooled = self._power(plan, spectrum, level).unsqueeze(3).to(dtype)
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
        return plan, prepared.to(dtype).contiguous()

    def _power(self, plan: BlockSpectra, spectrum: Tensor, level: Tensor) -> Tensor:
        """BatchNorm ``a y + b``, squared and pooled: ``a^2 mean(y^2) + 2 a b mean(y) + b^2``.

        y is measured from each trial's level, which joins b: a DC offset in y would cancel between the terms.
        Returns (batch, n_filters, n_windows).
        """
        first, second = chunk_sums(plan, spectrum, *self._pooling)
        gain, shift = (term[..., None] for term in self._normalisation(first, second, level, plan.n_outputs))
        sums = torch.addcmul(gain * gain * second, gain * shift, first, value=2)
        return pool(plan, sums, *self._pooling) + shift * shift

    def _normalisation(self, first: Tensor, second: Tensor, level: Tensor, n_outputs: int) -> tuple[Tensor, Tensor]:
        """BatchNorm's a (n_filters) and b (batch, n_filters), from the chunks' sums of y and of y squared."""
        if not self.module.batch_norm:
            return torch.ones_like(level[0]), level

        def measure() -> tuple[Tensor, Tensor]:
            own_mean = first.sum(2) / n_outputs
            mean = (own_mean + level).mean(0)
            away = own_mean + (level - mean.detach())
            variance = (second.sum(2) / n_outputs - own_mean * own_mean + away * away).mean(0)
            variance.detach().clamp_(min=0)  # Only rounding makes it negative, so the gradient need not know.
            return mean, variance

        mean, variance = norm_statistics(self.module.bnorm, measure, len(level) * n_outputs, level.dtype)
        return gain_and_shift(self.module.bnorm, mean - level, variance)


def merged_filters(conv: Any, scale: float) -> tuple[Tensor, Tensor]:
    """The temporal and spatial layers as one kernel (n_filters, K, n_chans) and one bias (n_filters)."""
    temporal = widened(conv.conv_time.weight).flatten(1) * scale
    spatial = widened(conv.conv_spat.weight).squeeze(2)
    kernel = torch.bmm(temporal.T.expand(len(spatial), -1, -1), spatial)
    bias = spatial.sum(2) @ widened(conv.conv_time.bias) if conv.bias_time else spatial.new_zeros(len(spatial))
    if conv.bias_spat:
        bias = bias + conv.conv_spat.bias
    return kernel, bias
