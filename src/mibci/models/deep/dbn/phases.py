"""The three phases that train a deep belief network (Hinton and Salakhutdinov, 2006), as a Lightning module."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn
from torch.nn import functional

from mibci.models.deep.trainer import make_trainer, running_lightning

RBMS = ("rbm", "second rbm")


class RBM(nn.Module):
    """Binary hidden units. The visible ones are binary too, or ``gaussian`` with unit variance.

    The Gaussian machine's energy is ``|v - b|² / 2 - a'h - v'Wh``.
    """

    def __init__(self, weights: Tensor, gaussian: bool) -> None:
        super().__init__()
        self.gaussian = gaussian
        self.weights = nn.Parameter(weights)
        self.visible_bias = nn.Parameter(torch.zeros(weights.shape[0]))
        self.hidden_bias = nn.Parameter(torch.zeros(weights.shape[1]))

    def forward(self, visible: Tensor) -> Tensor:
        """``P(h = 1 | v)``."""
        return torch.addmm(self.hidden_bias, visible, self.weights).sigmoid()

    def expected_visible(self, hidden: Tensor, weights: Tensor) -> Tensor:
        """``E(v | h)``, under this machine's weights or an untied copy of them."""
        drive = functional.linear(hidden, weights, self.visible_bias)
        return drive if self.gaussian else drive.sigmoid()

    @torch.no_grad()
    def contrast(self, visible: Tensor, steps: int, generator: torch.Generator) -> Tensor:
        """Set the gradients to ``<vh'>_model - <vh'>_data``, by contrastive divergence. Returns the squared error."""
        hidden = dreamt_hidden = self(visible)
        for _ in range(steps):
            mean = self.expected_visible(_coin_flips(dreamt_hidden, generator), self.weights)
            dreamt = (
                mean + torch.randn(mean.shape, generator=generator) if self.gaussian else _coin_flips(mean, generator)
            )
            dreamt_hidden = self(dreamt)
        self.weights.grad = torch.cat([dreamt, visible]).T @ (torch.cat([dreamt_hidden, -hidden]) / len(visible))
        self.visible_bias.grad = (dreamt - visible).mean(dim=0)
        self.hidden_bias.grad = (dreamt_hidden - hidden).mean(dim=0)
        return functional.mse_loss(mean, visible)


def _coin_flips(probabilities: Tensor, generator: torch.Generator) -> Tensor:
    return (torch.rand(probabilities.shape, generator=generator) < probabilities).float()


class DBNPhases(LightningModule):
    """Each RBM in turn, then the unrolled autoencoder, then the classifier, in one ``Trainer.fit``.

    ``settings`` has the arguments of ``DeepBeliefNetwork`` as attributes.
    A step of the Trainer is a whole epoch of one phase: a batch costs less than Lightning's bookkeeping for it would.
    """

    def __init__(self, settings: Any, x: Tensor, labels: Tensor, seed: int) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.settings, self.x, self.labels = settings, x, labels
        self.generator = torch.Generator().manual_seed(seed)
        sizes = [x.shape[1], *filter(None, (settings.n_units, settings.n_second_units))]
        self.rbms: Any = nn.Sequential(
            *(RBM(self._drawn(*shape), gaussian=not layer) for layer, shape in enumerate(pairwise(sizes)))
        )
        self.decoder = nn.ParameterList(torch.zeros(shape) for shape in pairwise(sizes))
        self.output_weights = nn.Parameter(self._drawn(sizes[-1], int(labels.max()) + 1))
        self.output_bias = nn.Parameter(torch.zeros(self.output_weights.shape[1]))
        self.epochs = dict.fromkeys(RBMS[: len(self.rbms)], settings.rbm_epochs)
        self.epochs |= {"autoencoder": settings.autoencoder_epochs, "supervised": settings.supervised_epochs}
        self.losses: dict[str, list[float]] = {phase: [] for phase in self.epochs}

    def _drawn(self, *shape: int) -> Tensor:
        return self.settings.init_std * torch.randn(shape, generator=self.generator)

    def forward(self, x: Tensor) -> Tensor:
        """The logits of the classes."""
        return torch.addmm(self.output_bias, self.rbms(x), self.output_weights)

    def reconstruct(self, x: Tensor) -> Tensor:
        code = self.rbms(x)
        for layer in reversed(range(len(self.rbms))):
            code = self.rbms[layer].expected_visible(code, self.decoder[layer])
        return code

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        """One for each phase, in their order."""
        settings = self.settings
        pretraining = []
        for rbm, lr in zip(self.rbms, (settings.rbm_lr, settings.second_rbm_lr), strict=False):
            groups: list[dict[str, Any]] = [
                {"params": [rbm.weights], "weight_decay": settings.weight_decay},
                {"params": [rbm.visible_bias, rbm.hidden_bias]},
            ]
            pretraining.append(torch.optim.SGD(groups, lr, settings.momentum, fused=True))
        encoder = [parameter for rbm in self.rbms for parameter in (rbm.weights, rbm.hidden_bias)]
        return [
            *pretraining,
            torch.optim.Adam([*self.rbms.parameters(), *self.decoder], settings.autoencoder_lr, fused=True),
            torch.optim.Adam([*encoder, self.output_weights, self.output_bias], settings.supervised_lr, fused=True),
        ]

    def train_dataloader(self) -> Any:
        """The phase of each epoch, by its place in ``epochs``."""
        return torch.repeat_interleave(torch.tensor(list(self.epochs.values())))

    def training_step(self, place: Tensor, *_: Any) -> None:
        phase, optimizer = list(self.epochs)[int(place)], self.trainer.optimizers[int(place)]
        if phase == "autoencoder" and not self.losses[phase]:
            self._unroll()
        total = 0.0
        for rows in torch.randperm(len(self.x), generator=self.generator).split(self.settings.batch_size):
            optimizer.zero_grad()
            total += self._gradients(phase, self.x[rows], self.labels[rows]).item() * len(rows)
            optimizer.step()
        if not math.isfinite(total):
            raise FloatingPointError(
                f"The deep belief network diverged in its {phase} phase. Lower that phase's learning rate."
            )
        self.losses[phase].append(total / len(self.x))

    @torch.no_grad()
    def _unroll(self) -> None:
        for rbm, weights in zip(self.rbms, self.decoder, strict=True):
            weights.copy_(rbm.weights)

    def _gradients(self, phase: str, x: Tensor, labels: Tensor) -> Tensor:
        """Set the phase's gradients for a batch, and return its loss."""
        if phase in RBMS:
            layer = RBMS.index(phase)
            visible = self.rbms[0](x).detach() if layer else x
            return self.rbms[layer].contrast(visible, self.settings.cd_steps, self.generator)
        if phase == "autoencoder":
            loss = functional.mse_loss(self.reconstruct(x), x)
        else:
            loss = functional.cross_entropy(self(x), labels)
        loss.backward()
        return loss

    def arrays(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The classifier's weights and biases, layer by layer."""
        weights = [*(rbm.weights for rbm in self.rbms), self.output_weights]
        biases = [*(rbm.hidden_bias for rbm in self.rbms), self.output_bias]
        return [w.detach().double().numpy() for w in weights], [b.detach().double().numpy() for b in biases]


def trained(settings: Any, x: np.ndarray, labels: np.ndarray, seed: int) -> DBNPhases:
    """A DBN fitted to float32 features (n_trials, n_features), whose labels count from 0."""
    network = DBNPhases(settings, torch.tensor(x), torch.tensor(labels), seed)
    with running_lightning():
        make_trainer({"max_epochs": 1}).fit(network)
    return network
