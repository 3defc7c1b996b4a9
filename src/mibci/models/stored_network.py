"""A fitted network as a name, plain arguments and arrays. torch is imported only if the network needs it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import softmax

from mibci.models.folded import FoldedEEGNet, FoldedShallow

if TYPE_CHECKING:
    from torch import Tensor, nn

    from mibci.models.nets import ForwardPass

BATCH = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class StoredNetwork:
    """Its logits are ``module(x * scale)`` for x in microvolts, averaged over crops of ``crop`` samples if that is set.

    name: a class of braindecode, or ``small_cnn``. layers: the arguments that are classes, by their names.
    folded: the same function in NumPy, where there is such a form.
    """

    name: str
    arguments: dict[str, Any]
    layers: dict[str, str]
    weights: dict[str, np.ndarray]
    scale: float
    crop: int | None = None
    fast: bool = True
    folded: FoldedEEGNet | FoldedShallow | None = None

    @cached_property
    def module(self) -> "nn.Module":
        """The stock class with the fitted weights, in evaluation mode."""
        import torch

        from mibci.models.network_names import rebuild

        module = rebuild(self.name, self.arguments, self.layers)
        module.load_state_dict({key: torch.tensor(value) for key, value in self.weights.items()}, strict=True)
        return module.eval()

    @cached_property
    def _forward(self) -> "ForwardPass":
        from mibci.models.nets import forward_pass

        return forward_pass(self.module, self.fast)

    def logits(self, x: "Tensor", forward: "ForwardPass") -> "Tensor":
        import torch

        from mibci.models.augmentation import even_crops

        if self.crop is None:
            return forward(x, None, self.scale)
        crops = even_crops(x, self.crop)
        return forward(torch.cat(crops), None, self.scale).unflatten(0, (len(crops), -1)).mean(dim=0)

    def probabilities(self, inputs: np.ndarray) -> np.ndarray:
        x, logits = np.asarray(inputs, np.float32), self.folded.logits if self.folded else self._torch_logits
        each = [logits(x[first : first + BATCH]) for first in range(0, len(x), BATCH)]
        return softmax(np.concatenate(each, dtype=np.float64), axis=1)

    def _torch_logits(self, x: np.ndarray) -> np.ndarray:
        import torch

        forward = self._forward
        with torch.no_grad():
            return self.logits(torch.tensor(x), forward).numpy()
