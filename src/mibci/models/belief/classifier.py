"""The deep belief network as a scikit-learn classifier. Only fitting imports torch."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mibci.errors import check_integer, check_number, check_positive


class DeepBeliefNetwork(ClassifierMixin, BaseEstimator):
    """Sigmoid layers on standardised features: pretrained as RBMs, then as an autoencoder, then on the labels.

    n_units, n_second_units: of the hidden layers; 0 leaves the second out.
    rbm_lr, second_rbm_lr: of the Gaussian-Bernoulli first layer, and of the Bernoulli-Bernoulli second.
    cd_steps, momentum, weight_decay, init_std: of both RBMs. The later phases use Adam. 0 epochs skip a pretraining.

    weights_, biases_: of each layer, the output last. losses_: by phase, the mean loss in each epoch.
    """

    consumes = "flat"

    def __init__(
        self,
        n_units: int = 400,
        n_second_units: int = 0,
        batch_size: int = 32,
        rbm_epochs: int = 50,
        rbm_lr: float = 1e-3,
        second_rbm_lr: float = 1e-2,
        cd_steps: int = 1,
        momentum: float = 0.9,
        weight_decay: float = 2e-4,
        init_std: float = 0.01,
        autoencoder_epochs: int = 30,
        autoencoder_lr: float = 1e-3,
        supervised_epochs: int = 100,
        supervised_lr: float = 1e-3,
        random_state: int | None = None,
    ) -> None:
        self.n_units = n_units
        self.n_second_units = n_second_units
        self.batch_size = batch_size
        self.rbm_epochs = rbm_epochs
        self.rbm_lr = rbm_lr
        self.second_rbm_lr = second_rbm_lr
        self.cd_steps = cd_steps
        self.momentum = momentum
        self.weight_decay = weight_decay
        self.init_std = init_std
        self.autoencoder_epochs = autoencoder_epochs
        self.autoencoder_lr = autoencoder_lr
        self.supervised_epochs = supervised_epochs
        self.supervised_lr = supervised_lr
        self.random_state = random_state

    def check_settings(self) -> None:
        for name in ("n_units", "batch_size", "cd_steps", "supervised_epochs"):
            check_integer(name, getattr(self, name), 1)
        for name in ("n_second_units", "rbm_epochs", "autoencoder_epochs"):
            check_integer(name, getattr(self, name))
        for name in ("rbm_lr", "second_rbm_lr", "init_std", "autoencoder_lr", "supervised_lr"):
            check_positive(name, getattr(self, name))
        check_number("momentum", self.momentum, 0, 0.999)
        check_number("weight_decay", self.weight_decay, 0)

    def fit(self, X: Any, y: Any) -> Self:
        from mibci.models.belief.phases import trained

        self.check_settings()
        x, y = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        network = trained(self, x, labels, int(np.random.default_rng(self.random_state).integers(2**32)))
        self.weights_, self.biases_ = network.arrays()
        self.losses_ = network.losses
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        x = validate_data(self, X, dtype=np.float64, reset=False)
        for weights, biases in zip(self.weights_[:-1], self.biases_[:-1], strict=True):
            x = expit(x @ weights + biases)
        return softmax(x @ self.weights_[-1] + self.biases_[-1], axis=1)

    def predict(self, X: Any) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]
