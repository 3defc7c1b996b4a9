"""The fast pass of braindecode's EEGNet."""

from typing import Any

import torch
from torch import Tensor

from mibci.errors import InputError
from mibci.models.nets.base import FastPass
from mibci.models.nets.block_end import finish_block
from mibci.models.nets.correlation import correlate, padded_length
from mibci.models.nets.layers import (
    classify,
    dropout,
    gain_and_shift,
    running_statistics,
    track_statistics,
    uses_batch_statistics,
)
from mibci.models.nets.precision import widened
from mibci.models.nets.window_moments import WindowMoments, filtered_moments


class EEGNetPass(FastPass):
    """Mix the channels first, so that F1 * D signals are filtered in time and not F1 * n_chans."""

    module: Any
    preparation: WindowMoments

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        self.preparation = WindowMoments(int(module.conv_temporal.kernel_size[1]))

    def accepts(self, x: Tensor) -> bool:
        return x.ndim == 3 and x.numel() > 0 and x.shape[1] == self.module.conv_spatial.kernel_size[0]

    def logits(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        assert x is not None
        net = self.module
        dtype = net.conv_temporal.weight.dtype
        maps = self._first_filters(x, prepared, scale).to(dtype)
        maps = dropout(net.drop_1, finish_block(maps, net.bnorm_1, net.elu_1, net.pool_1))
        maps = correlate(widened(maps), widened(net.conv_separable_depth.weight).flatten(1))
        maps = _mix(net.conv_separable_point.weight.flatten(1), maps.to(dtype))
        maps = dropout(net.drop_2, finish_block(maps, net.bnorm_2, net.elu_2, net.pool_2))
        return classify(net.final_layer, maps.unsqueeze(2))

    def _first_filters(self, x: Tensor, prepared: Tensor | None, scale: float) -> Tensor:
        """Temporal filter w, BatchNorm ``a y + b`` and spatial filter s: ``correlate(s @ x, a w) + b sum(s)``."""
        net = self.module
        kernels = widened(net.conv_temporal.weight).flatten(1) * scale
        spatial = widened(net.conv_spatial.weight).flatten(1)  # Reading the weight applies its max-norm.
        x = x.to(kernels.dtype)
        gain, shift = gain_and_shift(net.bnorm_temporal, *self._temporal_statistics(x, prepared, kernels))
        depth = len(spatial) // len(kernels)
        kernels = (gain[:, None] * kernels)[:, None].expand(-1, depth, -1).flatten(0, 1)
        offset = shift[:, None] * spatial.sum(1).view(-1, depth)
        return correlate(_mix(spatial, x), kernels, offset.flatten())

    def _temporal_statistics(self, x: Tensor, prepared: Tensor | None, kernels: Tensor) -> tuple[Tensor, Tensor]:
        """What the first BatchNorm would measure on the (batch, F1, n_chans, n_times) tensor that is never built."""
        norm, length = self.module.bnorm_temporal, kernels.shape[1]
        if not uses_batch_statistics(norm):
            return running_statistics(norm, x.dtype)
        moments = self.preparation(x) if prepared is None else prepared.to(x.dtype)
        if moments.shape != (len(x), length * (length + 3) // 2):
            raise InputError(f"prepared has shape {tuple(moments.shape)}. Pass {self.preparation} of the same trials.")
        mean, variance = filtered_moments(moments, kernels)
        track_statistics(norm, mean, variance, len(x) * x.shape[1] * padded_length(x.shape[2], length))
        return mean, variance


def _mix(weights: Tensor, x: Tensor) -> Tensor:
    """``weights @ x`` for each trial. ``matmul`` would first copy x into another order."""
    return torch.bmm(weights.expand(len(x), -1, -1), x)
