"""A plain Lightning module. It knows nothing of mibci, and is trained by its own steps and optimizer."""

import lightning
import torch
from torch import nn


class BandPowerNet(lightning.LightningModule):
    """Learnt filters, the logarithm of their power, and a linear classifier."""

    def __init__(self, n_chans: int, n_outputs: int, sfreq: float, n_filters: int = 8, lr: float = 0.01) -> None:
        super().__init__()
        self.lr = lr
        self.spatial = nn.Conv1d(n_chans, n_filters, 1, bias=False)
        self.temporal = nn.Conv1d(n_filters, n_filters, round(sfreq / 8), groups=n_filters, bias=False)
        self.classifier = nn.Sequential(nn.BatchNorm1d(n_filters), nn.Linear(n_filters, n_outputs))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.classifier(self.temporal(self.spatial(x)).square().mean(dim=-1).add(1e-6).log())

    def training_step(self, batch: list[torch.Tensor], batch_idx: int) -> torch.Tensor:
        x, y = batch
        self.log("filter_norm", self.spatial.weight.norm())
        return nn.functional.cross_entropy(self(x), y)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.lr)
