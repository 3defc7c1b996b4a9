"""Fitted models as torch modules from a preprocessed window to probabilities, for torch's ONNX exporter to trace."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sklearn.svm import SVC
from torch import Tensor, nn

from mibci.data.views import Covariance, Demean
from mibci.models.classical import CSP, LDA
from mibci.models.deep.fast import ForwardPass
from mibci.models.deep.stored import StoredNetwork
from mibci.models.frozen.model import FittedSteps, FrozenPart


def has_module(steps: Sequence[Any]) -> bool:
    """Whether ``as_module`` can make a module of these classical steps."""
    return [type(step) for step in steps] in ([CSP, LDA], [CSP, SVC])


def as_module(part: FrozenPart) -> nn.Module:
    """For a network, or for steps that pass ``has_module``."""
    predictor, (view,) = part.predictor, part.views
    if isinstance(predictor, StoredNetwork):
        return _Network(predictor, Demean() in view.transforms).eval()
    assert isinstance(predictor, FittedSteps)
    (csp, classifier), (covariance,) = predictor.steps.values(), view.transforms
    assert isinstance(covariance, Covariance)
    scores = _Svm(classifier) if isinstance(classifier, SVC) else _linear(classifier.coef_, classifier.intercept_)
    return _Classical(csp, covariance.estimator == "oas", scores).eval()


class _Network(nn.Module):
    def __init__(self, stored: StoredNetwork, demean: bool) -> None:
        super().__init__()
        self.stored, self.demean, self.network = stored, demean, stored.module

    def forward(self, window: Tensor) -> Tensor:
        if self.demean:
            window = (window.double() - window.double().mean(dim=2, keepdim=True)).float()
        return self.stored.logits(window, ForwardPass(self.network)).softmax(dim=1)


class _Classical(nn.Module):
    """``oas_covariance`` and ``log_variance``, in float64 as they are."""

    def __init__(self, csp: CSP, shrunk: bool, scores: nn.Module) -> None:
        super().__init__()
        self.filters, self.shrunk, self.scores = _buffer(csp.filters_), shrunk, scores

    def forward(self, window: Tensor) -> Tensor:
        n_chans, n_times = window.shape[1:]
        x = window.double() - window.double().mean(dim=2, keepdim=True)
        variances = (self.filters @ x).square().mean(dim=2)
        if self.shrunk:
            level = x.square().mean(dim=(1, 2))[:, None]
            mean_square = (x @ x.mT / n_times).square().mean(dim=(1, 2))[:, None]
            denominator = (n_times + 1) * (mean_square - level.square() / n_chans)
            amount = torch.where(denominator > 0, (mean_square + level.square()) / denominator, 1.0).clamp(max=1)
            variances = (1 - amount) * variances + amount * level * self.filters.square().sum(dim=1)
        return self.scores(variances.clamp(min=1e-12).log()).softmax(dim=1).float()


class _Svm(nn.Module):
    """scikit-learn's ``decision_function``: a score for each pair of classes, turned into one for each class."""

    def __init__(self, svm: SVC) -> None:
        super().__init__()
        self.kernel, self.gamma, self.coef0, self.degree = svm.kernel, float(svm._gamma), svm.coef0, svm.degree
        self.vectors = _buffer(svm.support_vectors_)
        n_classes = len(svm.classes_)
        owner, (first, second) = np.repeat(range(n_classes), svm.n_support_), np.triu_indices(n_classes, 1)
        weights = [
            (owner == i) * svm.dual_coef_[j - 1] + (owner == j) * svm.dual_coef_[i]
            for i, j in zip(first, second, strict=True)
        ]
        self.pairs = _linear(np.array(weights), svm.intercept_)
        self.first, self.second = _buffer(np.eye(n_classes)[first]), _buffer(np.eye(n_classes)[second])

    def forward(self, features: Tensor) -> Tensor:
        scores = self.pairs(self._similarity(features))
        if len(self.first) == 1:
            return scores @ self.second
        lost, confidence = (scores < 0).double(), scores @ (self.first - self.second)
        return (1 - lost) @ self.first + lost @ self.second + confidence / (3 * (confidence.abs() + 1))

    def _similarity(self, features: Tensor) -> Tensor:
        if self.kernel == "rbf":
            return (-self.gamma * (features[:, None] - self.vectors).square().sum(dim=2)).exp()
        products = features @ self.vectors.T
        if self.kernel == "linear":
            return products
        products = self.gamma * products + self.coef0
        return products**self.degree if self.kernel == "poly" else products.tanh()


def _buffer(array: np.ndarray) -> Tensor:
    return nn.Buffer(torch.tensor(array, dtype=torch.float64))


def _linear(weight: np.ndarray, bias: np.ndarray) -> nn.Linear:
    layer = nn.Linear(weight.shape[1], len(weight), dtype=torch.float64)
    layer.load_state_dict({"weight": torch.tensor(weight), "bias": torch.tensor(bias)})
    return layer
