"""A fitted network as a name, plain arguments and arrays. torch is imported only if the network needs it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import softmax

from mibci.data.trials import Layout
from mibci.models.frozen.folded import FoldedEEGNet, FoldedShallow, crop_starts

if TYPE_CHECKING:
    from torch import Tensor, nn

    from mibci.models.deep.fast import ForwardPass

BATCH = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredNetwork:
    """A fitted network, whose logits are ``module(standardiser @ x * scale)`` for x in microvolts.

    Parameters
    ----------
    name : str
        A class of braindecode, or ``small_cnn``.
    arguments, layers : dict
        Its plain arguments, and by their names those that are classes.
    weights : dict of ndarray
    scale : float
    crop : int, optional
        If set, the logits are averaged over crops of so many samples.
    fast : bool, default=True
    folded : FoldedEEGNet or FoldedShallow, optional
        The same function in NumPy, where there is such a form.
    standardiser : ndarray of shape (n_chans, n_chans), optional
        What standardises the channels.
    """

    name: str
    arguments: dict[str, Any]
    layers: dict[str, str]
    weights: dict[str, np.ndarray]
    scale: float
    crop: int | None = None
    fast: bool = True
    folded: FoldedEEGNet | FoldedShallow | None = None
    standardiser: np.ndarray | None = None

    @cached_property
    def module(self) -> "nn.Module":
        """The stock class with the fitted weights, in evaluation mode."""
        import torch

        from mibci.models.deep.names import rebuild

        module = rebuild(self.name, self.arguments, self.layers)
        module.load_state_dict({key: torch.tensor(value) for key, value in self.weights.items()}, strict=True)
        return module.eval()

    @cached_property
    def _forward(self) -> "ForwardPass":
        from mibci.models.deep.fast import forward_pass

        return forward_pass(self.module, self.fast)

    def logits(self, x: "Tensor", forward: "ForwardPass") -> "Tensor":
        import torch

        from mibci.models.deep.augmentation import even_crops

        if self.standardiser is not None:
            x = torch.tensor(self.standardiser) @ x
        if self.crop is None:
            return forward(x, None, self.scale)
        crops = even_crops(x, self.crop)
        return forward(torch.cat(crops), None, self.scale).unflatten(0, (len(crops), -1)).mean(dim=0)

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        x, logits = np.asarray(inputs, np.float32), self._folded_logits if self.folded else self._torch_logits
        each = [logits(x[first : first + BATCH]) for first in range(0, len(x), BATCH)]
        return softmax(np.concatenate(each, dtype=np.float64), axis=1)

    def _folded_logits(self, x: np.ndarray) -> np.ndarray:
        assert self.folded is not None
        x, length = x if self.standardiser is None else self.standardiser @ x, self.crop or x.shape[-1]
        crops = [x[..., start : start + length] for start in crop_starts(x.shape[-1], length)]
        return (
            self.folded.logits(np.concatenate(crops) if crops[1:] else crops[0])
            .reshape(len(crops), len(x), -1)
            .mean(axis=0)
        )

    def _torch_logits(self, x: np.ndarray) -> np.ndarray:
        import torch

        forward = self._forward
        with torch.no_grad():
            return self.logits(torch.tensor(x), forward).numpy()


def store(
    network: "nn.Module",
    maker: Any,
    layout: Layout,
    scale: float,
    crop: int | None,
    fast: bool,
    standardiser: np.ndarray | None = None,
) -> StoredNetwork:
    """A network of braindecode's or mibci's, by its name and weights."""
    from mibci.models.deep.fast import forward_pass
    from mibci.models.deep.fast.folding import fold
    from mibci.models.deep.names import describe

    name, arguments, layers = describe(network, maker, layout)
    weights = {
        key: (value.float() if value.is_floating_point() else value).cpu().numpy().copy()
        for key, value in network.state_dict().items()
    }
    stored = StoredNetwork(
        name=name,
        arguments=arguments,
        layers=layers,
        weights=weights,
        scale=scale,
        crop=crop,
        fast=fast,
        standardiser=standardiser,
    )
    return replace(stored, folded=fold(forward_pass(stored.module, fast), scale))


@dataclass(frozen=True, eq=False)
class InProcess:
    """A fitted decoder with the user's code, as a predictor. It runs in this process, and no bundle holds it."""

    decoder: Any
    batch_size: int = BATCH

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        import torch

        decoder, x = self.decoder.eval(), torch.tensor(np.asarray(inputs)).to(next(self.decoder.parameters()))
        with torch.no_grad():
            logits = torch.cat([decoder.logits_of(decoder(batch)) for batch in x.split(self.batch_size)])
        return logits.cpu().double().softmax(dim=1).numpy()

    def state(self) -> dict[str, Any]:
        """What was learnt, as arrays and plain values."""
        weights = {
            name: (value.float() if value.dtype.itemsize < 4 and value.is_floating_point() else value).cpu().numpy()
            for name, value in self.decoder.state_dict().items()
        }
        facts = ("scale", "layout", "n_subjects", "n_sessions")
        return {"weights": weights, **{name: getattr(self.decoder, name) for name in facts}}

    @classmethod
    def restored(cls, decoder: Any, kept: Any) -> "InProcess":
        """An unfitted decoder, given what ``state`` held as the attributes of ``kept``."""
        import torch

        with torch.random.fork_rng(devices=[]):
            decoder.build(kept.layout, kept.n_subjects, kept.n_sessions)
        weights = {name: torch.tensor(value) for name, value in kept.weights.items()}
        # The loss has no part in a prediction, and its class weights exist only after a fit.
        wanted = decoder.state_dict()
        decoder.load_state_dict(
            {name: value for name, value in weights.items() if name in wanted or "_criterion." not in name}
        )
        decoder.scale = kept.scale
        return cls(decoder.eval())
