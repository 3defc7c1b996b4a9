"""A signal under a bank of temporal filters, normalised and combined across channels without being computed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn import functional as F

from mibci.models.deep.fast.correlation import correlate
from mibci.models.deep.fast.layers import norm_as_affine, update_running
from mibci.models.deep.fast.overlap_save import cheapest_blocks, filter_spectra, filtered_signal
from mibci.models.deep.fast.window_moments import batch_moments, filtered_moments

# Where the filtered signal must be computed: the outputs of one matrix product, and the values that fit a core's cache.
HOP, CACHED_VALUES = 16, 2**18


@dataclass(frozen=True, eq=False)
class Filtered:
    """``activation(offsets[f] + sum_k kernels[f, k] * signal[b, c, t + k])``, for the signal padded with zeros.

    Parameters
    ----------
    signal : Tensor of shape (batch, n_chans, n_times)
    kernels : Tensor of shape (n_filters, K)
    offsets : Tensor of shape (n_filters,)
    padding : tuple of int
        The zeros before and after the signal.
    activation : callable, optional
        Acts on each value alone.
    """

    signal: Tensor
    kernels: Tensor
    offsets: Tensor
    padding: tuple[int, int]
    activation: Callable[[Tensor], Tensor] | None = None

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(batch, n_filters, n_chans, n_outputs)."""
        (batch, n_chans, n_times), (n_filters, length) = self.signal.shape, self.kernels.shape
        return batch, n_filters, n_chans, n_times + sum(self.padding) - length + 1

    def computed(self) -> Tensor:
        """All its values, by torch's own convolution."""
        maps = F.conv2d(F.pad(self.signal, self.padding)[:, None], self.kernels[:, None, None], self.offsets)
        return self.activation(maps) if self.activation else maps

    def normalised(
        self,
        running_mean: Tensor | None,
        running_var: Tensor | None,
        weight: Tensor | None = None,
        bias: Tensor | None = None,
        training: bool = False,
        momentum: float = 0.1,
        eps: float = 1e-5,
    ) -> "Filtered":
        """As after ``torch.nn.functional.batch_norm``, whose running statistics it updates. There is no activation."""
        if training:
            moments = batch_moments(self.signal, self.kernels.shape[1], self.padding)
            mean, variance = filtered_moments(moments, self.kernels)
            mean = mean + self.offsets
            if running_mean is not None and running_var is not None:
                count = self.shape[0] * self.shape[2] * self.shape[3]
                update_running(running_mean, running_var, mean, variance, count, momentum)
        else:
            assert running_mean is not None
            assert running_var is not None
            mean, variance = running_mean.to(self.kernels.dtype), running_var.to(self.kernels.dtype)
        gain, offsets = norm_as_affine(mean - self.offsets, variance, weight, bias, eps)
        return replace(self, kernels=gain[:, None] * self.kernels, offsets=offsets)

    def combined(self, spatial: Tensor) -> Tensor:
        """After a grouped convolution across all channels: (batch, n_maps, n_outputs).

        ``spatial`` is (n_maps, filters in a group, n_chans). With an activation, a group is one filter.
        """
        if self.activation:
            return self._filter_first(spatial[:, 0], self.activation)
        n_groups = len(self.kernels) // spatial.shape[1]
        kernels = self.kernels.unflatten(0, (n_groups, -1)).repeat_interleave(len(spatial) // n_groups, 0)
        offsets = self.offsets.view(n_groups, -1).repeat_interleave(len(spatial) // n_groups, 0)
        level = (offsets * spatial.sum(2)).sum(1)
        if spatial.shape[1] == 1:
            return self._mix_first(spatial[:, 0], kernels[:, 0], level)
        return self._one_kernel(kernels.mT @ spatial, level)

    def _mix_first(self, spatial: Tensor, kernels: Tensor, level: Tensor) -> Tensor:
        """``correlate(s @ x, w) + level``. That function pads by K // 2, so other paddings add or drop samples."""
        before, after = (side - kernels.shape[1] // 2 for side in self.padding)
        mixed = torch.bmm(spatial.expand(len(self.signal), -1, -1), self.signal)
        if before > 0 or after > 0:
            mixed = F.pad(mixed, (max(before, 0), max(after, 0)))
        return correlate(mixed, kernels, level).narrow(2, max(-before, 0), self.shape[3])

    def _one_kernel(self, kernel: Tensor, level: Tensor) -> Tensor:
        """One convolution over time and channels, with a kernel (n_maps, K, n_chans)."""
        padded = F.pad(self.signal, self.padding) if any(self.padding) else self.signal
        plan = cheapest_blocks(padded.shape[2], kernel.shape[1], kernel.shape[2], 4)
        spectrum, own_level = filter_spectra(plan, plan(padded), kernel)
        return filtered_signal(plan, spectrum, own_level + level)

    def _filter_first(self, spatial: Tensor, activation: Callable[[Tensor], Tensor]) -> Tensor:
        """Nothing commutes with the activation, so every value is computed, a few trials at a time.

        ``HOP`` outputs of each filter are one banded matrix times ``HOP + K - 1`` samples and a 1, for the offsets.
        """
        (_, n_filters, n_chans, n_outputs), width = self.shape, HOP + self.kernels.shape[1]
        n_blocks = -(-n_outputs // HOP)
        rows = F.pad(self.kernels, (HOP - 1, HOP - 1)).unfold(1, width - 1, 1).flip(1)
        banded = torch.cat([rows, self.offsets[:, None, None].expand(-1, HOP, 1)], 2).flatten(0, 1)
        padded = F.pad(self.signal, (self.padding[0], self.padding[1] + n_blocks * HOP - n_outputs + 1))
        spatial, parts = spatial.unflatten(0, (n_filters, -1)).mT, []
        for trials in padded.split(max(CACHED_VALUES // (n_filters * n_chans * n_outputs), 1)):
            blocks = trials.unfold(2, width, HOP).transpose(1, 2)
            blocks = blocks.clone(memory_format=torch.contiguous_format).flatten(0, 2)
            blocks[:, -1] = 1
            values = activation(banded @ blocks.T).view(n_filters, -1, n_chans)
            maps = torch.bmm(values, spatial).view(n_filters, HOP, len(trials), n_blocks, -1)
            parts.append(maps.permute(2, 0, 4, 3, 1))
        return torch.cat(parts).flatten(3).flatten(1, 2)[..., :n_outputs]
