"""A subject-adversarial network (Ganin et al., 2016): its features are to tell classes apart, and not people."""

from typing import Any

import torch
from torch import nn

from mibci.models import NetworkDecoder, TrainingBatch


class FeatureNet(nn.Module):
    def __init__(self, n_chans: int, n_outputs: int, width: int = 16) -> None:
        super().__init__()
        self.filters = nn.Sequential(nn.Conv1d(n_chans, width, 1), nn.Conv1d(width, width, 17, groups=width))
        self.norm, self.classifier = nn.BatchNorm1d(width), nn.Linear(width, n_outputs)

    def forward(self, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        features = self.norm(self.filters(x).var(dim=-1).add(1e-6).log())
        return self.classifier(features), features


class SubjectAdversarial(NetworkDecoder):
    def __init__(self, strength: float = 0.1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.strength = strength

    def make_heads(self) -> None:
        self.adversary = nn.Linear(self.network.classifier.in_features, self.n_subjects)

    def compute_loss(self, batch: TrainingBatch, output: Any) -> torch.Tensor:
        logits, features = output
        # The same values, with the gradient reversed and scaled.
        reversed_features = (1 + self.strength) * features.detach() - self.strength * features
        subject_loss = nn.functional.cross_entropy(self.adversary(reversed_features), batch.subject)
        self.log("subject_loss", subject_loss)
        return nn.functional.cross_entropy(logits, batch.y) + subject_loss
