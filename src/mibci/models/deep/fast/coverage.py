"""Whether a module is still the network that a fast pass was written for. A gap is a clause that says why not."""

from collections.abc import Mapping
from typing import Any

from torch import nn
from torch.nn.utils.parametrize import type_before_parametrizations

# The layers in order, with the classes that each may have. A fast pass calls those marked None, whatever they are.
_Layout = Mapping[str, tuple[str, ...] | None]
_CONV, _NORM, _POOL, _DROP = ("Conv2d",), ("BatchNorm2d",), ("AvgPool2d", "MaxPool2d"), ("Dropout",)
_EEGNET: _Layout = {
    "ensuredims": ("Ensure4d",),
    "dimshuffle": ("Rearrange",),
    "conv_temporal": _CONV,
    "bnorm_temporal": _NORM,
    "conv_spatial": ("Conv2dWithConstraint",),
    "bnorm_1": _NORM,
    "elu_1": None,
    "pool_1": _POOL,
    "drop_1": _DROP,
    "conv_separable_depth": _CONV,
    "conv_separable_point": _CONV,
    "bnorm_2": _NORM,
    "elu_2": None,
    "pool_2": _POOL,
    "drop_2": _DROP,
    "final_layer": None,
}
_SHALLOW: _Layout = {
    "ensuredims": ("Ensure4d",),
    "dimshuffle": ("Rearrange",),
    "conv_time_spat": ("CombinedConv",),
    "bnorm": _NORM,
    "conv_nonlin_exp": None,
    "pool": _POOL,
    "pool_nonlin_exp": None,
    "drop": _DROP,
    "final_layer": None,
}


def is_stock(layer: nn.Module, *names: str) -> bool:
    """Whether the layer's class is one of these library classes, and not a user's class of the same name."""
    kind = type_before_parametrizations(layer)
    return kind.__name__ in names and kind.__module__.startswith(("torch.", "braindecode.", "einops."))


def alteration(layer: nn.Module) -> str | None:
    """What calling this layer would run besides its class's ``forward``."""
    if layer._forward_hooks or layer._forward_pre_hooks or layer._backward_hooks or layer._backward_pre_hooks:
        return f"a hook is registered on {type(layer).__name__}"
    return f"the forward method of {type(layer).__name__} was replaced" if "forward" in vars(layer) else None


def eegnet_gap(net: Any) -> str | None:
    """Why the fast pass does not cover this EEGNet, or ``None`` if it does."""
    if gap := _layout_gap(net, _EEGNET):
        return gap
    length, short = net.conv_temporal.kernel_size[1], net.conv_separable_depth.kernel_size[1]
    n_filters, n_maps = net.conv_temporal.out_channels, net.conv_spatial.out_channels
    plain = {
        "dimshuffle": net.dimshuffle.pattern == "batch ch t 1 -> batch 1 ch t",
        "conv_temporal": _is_plain(net.conv_temporal, (1, length), padding=length // 2),
        "conv_spatial": _is_plain(net.conv_spatial, (net.n_chans, 1), groups=n_filters),
        "pool_1": _tiles_time(net.pool_1),
        "conv_separable_depth": _is_plain(net.conv_separable_depth, (1, short), padding=short // 2, groups=n_maps)
        and net.conv_separable_depth.out_channels == n_maps,
        "conv_separable_point": _is_plain(net.conv_separable_point, (1, 1)),
        "pool_2": _tiles_time(net.pool_2),
    }
    return _settings_gap(plain)


def shallow_gap(net: Any) -> str | None:
    """Why the fast pass does not cover this ShallowFBCSPNet, or ``None`` if it does."""
    layout = {name: kinds for name, kinds in _SHALLOW.items() if name != "bnorm" or net.batch_norm}
    if gap := _layout_gap(net, layout):
        return gap
    plain = {
        "dimshuffle": net.dimshuffle.pattern == "batch C T 1 -> batch 1 T C",
        "pool": _is_plain_pool(net.pool) and net.pool.kernel_size[1] == 1,
    }
    return _settings_gap(plain)


def _layout_gap(net: nn.Module, layout: _Layout) -> str | None:
    layers = dict(net.named_children())
    if list(layers) != list(layout):
        return "layers were added, removed or reordered"
    for name, kinds in layout.items():
        if kinds is not None and not is_stock(layers[name], *kinds):
            return f"its layer {name} was replaced by {type(layers[name]).__name__}"
    return next(filter(None, map(alteration, net.modules())), None)


def _settings_gap(plain: Mapping[str, bool]) -> str | None:
    return next((f"the settings of its layer {name} were changed" for name, ok in plain.items() if not ok), None)


def _is_plain(conv: nn.Conv2d, kernel: tuple[int, int], padding: int = 0, groups: int = 1) -> bool:
    found = (conv.kernel_size, conv.padding, conv.groups, conv.stride, conv.dilation, conv.padding_mode)
    return conv.bias is None and found == (kernel, (0, padding), groups, (1, 1), (1, 1), "zeros")


def _is_plain_pool(pool: Any) -> bool:
    extras = (pool.padding, pool.ceil_mode, getattr(pool, "divisor_override", None), getattr(pool, "dilation", 1))
    pairs = isinstance(pool.kernel_size, tuple) and isinstance(pool.stride, tuple)
    return pairs and extras == (0, False, None, 1)


def _tiles_time(pool: Any) -> bool:
    return _is_plain_pool(pool) and pool.kernel_size[0] == 1 and pool.stride == pool.kernel_size
