"""The steps between a study's trials and a network that expects certain channels, lengths or amplitudes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from torch import Tensor, nn

# The attribute under which a network keeps its form, and the argument under which a bundle does.
INPUT_FORM = "input_form"
_TINY = 1e-8
_MOST_DEVIATIONS = 15


def _z_scores(x: Tensor) -> Tensor:
    centred = x - x.mean(dim=-1, keepdim=True)
    deviation = (centred.square().mean(dim=-1, keepdim=True) + _TINY).sqrt()
    return (centred / deviation).clamp(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _by_percentile(x: Tensor) -> Tensor:
    return x / (x.abs().float().quantile(0.95, dim=-1, keepdim=True).to(x.dtype) + _TINY)


def _by_range(x: Tensor) -> Tensor:
    low, high = x.amin(dim=(1, 2), keepdim=True), x.amax(dim=(1, 2), keepdim=True)
    return (2 * x - low - high) / (high - low + _TINY)


# Each sees one trial alone.
NORMALISERS: dict[str, Callable[[Tensor], Tensor]] = {
    "zscore": _z_scores,
    "percentile": _by_percentile,
    "range": _by_range,
}


@dataclass(frozen=True, kw_only=True)
class InputForm:
    """What is done to a batch on its way into a network. It is a hook, so the network keeps its class and its keys.

    Parameters
    ----------
    montage : list of list of float, optional
        (the network's channels, the trials' channels): each row makes one channel. A row of zeros stays zero.
    n_times : int, optional
        Only the first so many samples are kept.
    normalise : {"zscore", "percentile", "range"}, optional
        Each channel's z-scores, clipped at 15; each channel divided by the 95th percentile of its magnitude; or the
        whole trial scaled to span -1 to 1.
    names : list of str, optional
        Given to the network's ``forward`` as ``ch_names``.
    """

    montage: list[list[float]] | None = None
    n_times: int | None = None
    normalise: str | None = None
    names: list[str] | None = None

    def attach(self, network: nn.Module) -> nn.Module:
        """Make every call of the network pass through this form. Returns the network."""
        if self != InputForm():
            vars(network)[INPUT_FORM] = self
            network.register_forward_pre_hook(self, with_kwargs=True)
        return network

    def __call__(self, network: nn.Module, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, Any]:
        x = args[0][..., : self.n_times]
        montage = None if self.montage is None else x.new_tensor(self.montage)
        if montage is not None:
            x = montage @ x
        if self.normalise:
            x = NORMALISERS[self.normalise](x)
            x = x if montage is None else x * montage.abs().amax(dim=1, keepdim=True)
        return (x.contiguous(), *args[1:]), {"ch_names": self.names, **kwargs} if self.names else kwargs
