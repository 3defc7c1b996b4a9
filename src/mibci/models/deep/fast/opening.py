"""The fast pass of any network that filters each channel in time, and then combines all channels.

The network's own ``forward`` runs, but its temporal convolution returns a ``Deferred`` tensor and computes nothing.
BatchNorm and an activation are noted on that tensor, and a convolution across all channels then does the whole block
at once. Any other use of the tensor computes it in the usual way, so what is merged follows the real flow of data.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mibci.models.deep.fast.base import ForwardPass, widened, without_autocast
from mibci.models.deep.fast.coverage import alteration, is_stock
from mibci.models.deep.fast.filtered import Filtered
from mibci.models.deep.fast.layers import elu

_ACTIVATIONS = (F.elu, F.relu, F.leaky_relu, F.gelu, F.silu)
# What may be asked of a deferred tensor without computing it.
_PROPERTIES = ("shape", "ndim", "dtype", "device")
_QUESTIONS = (Tensor.dim, Tensor.size, *(getattr(Tensor, name).__get__ for name in _PROPERTIES))


def opening_convolutions(module: nn.Module) -> list[nn.Conv2d]:
    """The convolutions that look like the start of such a block. Code that torch has compiled has none."""
    layers = list(module.modules())
    if any(isinstance(layer, torch.jit.ScriptModule) or hasattr(layer, "_orig_mod") for layer in layers):
        return []
    merged = {part for layer in layers if is_stock(layer, "CombinedConv") for part in layer.children()}
    convolutions = [layer for layer in layers if isinstance(layer, nn.Conv2d) and layer not in merged]
    return [first for first, second in pairwise(convolutions) if _is_temporal(first) and _crosses(first, second)]


def _is_temporal(conv: nn.Conv2d) -> bool:
    plain = (conv.in_channels, conv.stride, conv.dilation, conv.padding_mode) == (1, (1, 1), (1, 1), "zeros")
    is_torchs = type(conv)._conv_forward is nn.Conv2d._conv_forward
    return plain and is_torchs and conv.kernel_size.count(1) == 1 and not any(_padding(conv)[conv.kernel_size.index(1)])


def _crosses(first: nn.Conv2d, second: nn.Conv2d) -> bool:
    along_time = second.kernel_size[1 - first.kernel_size.index(1)]
    return second.in_channels == first.out_channels and along_time == 1


def _padding(conv: nn.Conv2d) -> list[tuple[int, int]]:
    """The zeros before and after each of the two axes."""
    if isinstance(conv.padding, str):
        return [((size - 1) // 2, size // 2) if conv.padding == "same" else (0, 0) for size in conv.kernel_size]
    return [(size, size) for size in conv.padding]


class OpeningPass(ForwardPass):
    """Runs the module's own ``forward``, with its opening block computed in a cheaper order.

    Attributes
    ----------
    n_merged : int
        How often such a block has been merged.
    """

    fast = True

    def __init__(self, module: nn.Module) -> None:
        super().__init__(module)
        self._convolutions = opening_convolutions(module)
        self.n_merged = 0

    def __call__(self, x: Tensor | None, prepared: Tensor | None = None, scale: float = 1.0) -> Tensor:
        change = next(filter(None, map(alteration, self.module.modules())), None)
        self.fallback = change and f"{type(self.module).__name__} runs its own forward pass, because {change}."
        deferring = [] if change else [conv for conv in self._convolutions if _is_temporal(conv)]
        for conv in deferring:
            vars(conv)["_conv_forward"] = partial(self._defer, conv)
        try:
            return super().__call__(x, None, scale)
        finally:
            for conv in deferring:
                vars(conv).pop("_conv_forward", None)

    def _defer(self, conv: nn.Conv2d, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        time_axis = 1 - conv.kernel_size.index(1)
        fits = type(x) is Tensor and x.ndim == 4 and x.shape[1] == 1 and x.numel() > 0 and x.dtype == weight.dtype
        if not fits or x.shape[2 + time_axis] < conv.kernel_size[time_axis]:
            return nn.Conv2d._conv_forward(conv, x, weight, bias)
        # Copies, since the module is free to change these in place before the block is computed.
        signal = widened(x[:, 0] if time_axis else x[:, 0].mT).clone(memory_format=torch.contiguous_format)
        kernels = widened(weight).flatten(1).clone()
        offsets = kernels.new_zeros(len(kernels)) if bias is None else widened(bias).clone()
        return Deferred.of(Filtered(signal, kernels, offsets, _padding(conv)[time_axis]), time_axis, x.dtype, self)


class Deferred(Tensor):
    """Stands for the output of a temporal convolution. Its own memory is one NaN."""

    filtered: Filtered
    time_axis: int
    owner: OpeningPass
    _with_gradients: bool
    _value: Tensor | None

    @classmethod
    def of(cls, filtered: Filtered, time_axis: int, dtype: torch.dtype, owner: OpeningPass) -> "Deferred":
        batch, n_filters, *image = filtered.shape
        shape = (batch, n_filters, *(image if time_axis else reversed(image)))
        tensor = filtered.signal.new_full((), torch.nan, dtype=dtype).expand(shape).as_subclass(cls)
        tensor.filtered, tensor.time_axis, tensor.owner = filtered, time_axis, owner
        tensor._with_gradients, tensor._value = torch.is_grad_enabled(), None
        return tensor

    @classmethod
    def __torch_function__(cls, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        kwargs, first = kwargs or {}, args[0] if args else None
        if isinstance(first, cls) and first._value is None:
            if func in _QUESTIONS:
                return super().__torch_function__(func, types, args, kwargs)
            if (result := first._without_computing(func, args[1:], kwargs)) is not None:
                return result
        return func(*_computed(args), **_computed(kwargs))

    def _without_computing(self, func: Any, args: Any, kwargs: dict[str, Any]) -> Tensor | None:
        if torch.is_grad_enabled() != self._with_gradients:
            return None
        with without_autocast(self.filtered.signal.device):
            if func is F.conv2d:
                return self._across_channels(*args, **kwargs)
            if self.filtered.activation is None and func is F.batch_norm:
                return self._like(self.filtered.normalised(*args, **kwargs))
            if self.filtered.activation is None and func in _ACTIVATIONS and not args and not kwargs.get("inplace"):
                return self._like(replace(self.filtered, activation=_activation(func, kwargs)))
        return None

    def _like(self, filtered: Filtered) -> "Deferred":
        return self.of(filtered, self.time_axis, self.dtype, self.owner)

    def _across_channels(
        self,
        weight: Tensor,
        bias: Tensor | None = None,
        stride: Any = 1,
        padding: Any = 0,
        dilation: Any = 1,
        groups: int = 1,
    ) -> Tensor | None:
        _, n_filters, n_chans, _ = self.filtered.shape
        spans = weight.shape[1:] == (n_filters // groups, *((n_chans, 1) if self.time_axis else (1, n_chans)))
        plain = stride in (1, (1, 1)) and dilation in (1, (1, 1)) and padding in (0, (0, 0), "valid")
        if not (spans and plain) or (self.filtered.activation and groups != n_filters):
            return None
        maps = self.filtered.combined(widened(weight).flatten(2))
        self.owner.n_merged += 1
        maps = maps if bias is None else maps + bias[:, None]
        return maps.to(self.dtype).contiguous().unsqueeze(3 - self.time_axis)

    def value(self) -> Tensor:
        """The tensor itself, computed once."""
        if self._value is None:
            if self._with_gradients and not torch.is_grad_enabled():  # As inside an autograd.Function.
                raise RuntimeError("The fast pass cannot follow this network's gradients. Use fast=False.")
            with torch.set_grad_enabled(self._with_gradients):
                maps = self.filtered.computed().to(self.dtype)
                self._value = maps if self.time_axis else maps.mT.contiguous()
        return self._value


def _activation(func: Any, kwargs: dict[str, Any]) -> Callable[[Tensor], Tensor]:
    return partial(elu, alpha=kwargs.get("alpha", 1.0)) if func is F.elu else partial(func, **kwargs)


def _computed(given: Any) -> Any:
    """The arguments of a function, with each deferred tensor's value in its place."""
    if type(given) in (list, tuple):
        return type(given)(map(_computed, given))
    if type(given) is dict:
        return {name: _computed(item) for name, item in given.items()}
    return given.value() if isinstance(given, Deferred) else given
