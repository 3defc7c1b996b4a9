"""What a forward pass is: the module's own, or a fast one that computes the same function."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from mibci.errors import InputError
from mibci.models.deep.fast.coverage import alteration


def without_autocast(device: torch.device) -> AbstractContextManager[object]:
    """A context in which spectra and statistics keep their precision."""
    if torch.amp.is_autocast_available(device.type) and torch.is_autocast_enabled(device.type):
        return torch.autocast(device.type, enabled=False)
    return nullcontext()


def widened(tensor: Tensor) -> Tensor:
    """The tensor itself if it is float32 or float64, else a float32 copy."""
    return tensor if tensor.dtype in (torch.float32, torch.float64) else tensor.float()


@dataclass(frozen=True)
class Preparation(ABC):
    """Work on each trial that needs no weights and no labels, so that it can be cached. Its fields are its key."""

    @abstractmethod
    def __call__(self, x: Tensor) -> Tensor:
        """From (n, n_chans, n_times) to (n, ...), each row from that trial alone; float32 unless x is float64."""


def check_length(x: Tensor, n_times: int) -> None:
    """Raise InputError unless the trials have the length that the network was built for."""
    if x.shape[-1] != n_times:
        raise InputError(
            f"The trials have {x.shape[-1]} samples, but the network was built for {n_times}.\n"
            f"Build it with n_times={x.shape[-1]}."
        )


class ForwardPass:
    """A module's own forward pass. It holds no weights, so ``module.state_dict()`` is all there is to save.

    Parameters
    ----------
    module : torch.nn.Module
        The network.
    fallback : str, optional
        Why this pass is used for a network that has a fast one.

    Attributes
    ----------
    fast : bool
        Whether it is a fast pass.
    preparation : Preparation or None
        Work that the caller may do once per trial, and hand in as ``prepared``.
    needs_signal : bool
        When it is false, ``prepared`` is enough without ``x``.
    """

    fast = False

    def __init__(self, module: nn.Module, fallback: str | None = None) -> None:
        self.module = module
        self.fallback = fallback
        self.preparation: Preparation | None = None
        self.needs_signal = True

    def __call__(self, x: Tensor | None, prepared: Tensor | None = None, scale: float = 1.0) -> Tensor:
        """``module(x * scale)``, for x (batch, n_chans, n_times). ``prepared`` is the preparation of the unscaled x."""
        if x is None:
            raise InputError(f"This forward pass of {type(self.module).__name__} needs the signal. Pass x.")
        return self.module(x if scale == 1 else x * scale)


class FastPass(ForwardPass, ABC):
    """A pass that reads the module's weights but does not call the module."""

    fast = True

    def __init__(self, module: nn.Module) -> None:
        super().__init__(module)
        self._layers = list(module.modules())

    def __call__(self, x: Tensor | None, prepared: Tensor | None = None, scale: float = 1.0) -> Tensor:
        given = prepared if x is None and not self.needs_signal else x
        if given is None or (x is not None and not self.accepts(x)):
            return super().__call__(x, None, scale)  # Odd input gets the module's own answer, or its own error.
        change = self._change()
        self.fallback = change and f"{type(self.module).__name__} runs its own forward pass, because {change}."
        if change:
            if x is None:
                raise InputError(f"{self.fallback}\nThat needs the signal. Pass x, or call forward_pass again.")
            return super().__call__(x, None, scale)
        if x is not None and x.requires_grad:
            prepared = None  # A cached preparation would cut the gradient's way back to x.
        if prepared is not None:
            self._check(prepared, len(given))
        with without_autocast(given.device):
            return self.logits(x, prepared, scale)

    def _check(self, prepared: Tensor, batch: int) -> None:
        if prepared.shape != (batch, *self.prepared_shape()):
            raise InputError(
                f"prepared has shape {tuple(prepared.shape)}, not {(batch, *self.prepared_shape())}.\n"
                f"Pass what {self.preparation} makes of the same trials, or None."
            )

    def _change(self) -> str | None:
        """Saliency tools add hooks, and fine-tuning replaces layers, after the pass was chosen."""
        if list(self.module.modules()) != self._layers:
            return "a layer was replaced"
        return next(filter(None, map(alteration, self._layers)), None)

    @abstractmethod
    def accepts(self, x: Tensor) -> bool:
        """Whether x has a shape that the fast pass handles."""

    @abstractmethod
    def prepared_shape(self) -> tuple[int, ...]:
        """The shape of one trial's preparation."""

    @abstractmethod
    def logits(self, x: Tensor | None, prepared: Tensor | None, scale: float) -> Tensor:
        """``module(x * scale)``, for input that was checked."""
