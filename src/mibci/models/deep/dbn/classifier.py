"""The deep belief network as a scikit-learn classifier. Only fitting imports torch."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mibci.errors import check_integer, check_number, check_positive


class DeepBeliefNetwork(ClassifierMixin, BaseEstimator):
    """A deep belief network (DBN) on standardised features.

    Its sigmoid layers are pretrained as RBMs, then as an autoencoder, and then trained on the labels.

    Parameters
    ----------
    n_units, n_second_units : int, default=400 and 0
        The widths of the two hidden layers. 0 leaves the second out.
    batch_size : int, default=32
        The number of trials in a training batch.
    rbm_epochs : int, default=50
        The epochs for each RBM. 0 skips this pretraining.
    rbm_lr, second_rbm_lr : float, default=1e-3 and 1e-2
        The learning rates of the Gaussian-Bernoulli first layer, and of the Bernoulli-Bernoulli second.
    cd_steps : int, default=1
        Steps of contrastive divergence.
    momentum, weight_decay : float, default=0.9 and 2e-4
        The momentum and the weight decay of both RBMs. The later phases use Adam.
    init_std : float, default=0.01
        The standard deviation of the initial weights.
    autoencoder_epochs : int, default=30
        The epochs as an autoencoder. 0 skips this pretraining.
    autoencoder_lr : float, default=1e-3
        The learning rate as an autoencoder.
    supervised_epochs : int, default=100
        The epochs of training on the labels.
    supervised_lr : float, default=1e-3
        The learning rate on the labels.
    random_state : int, optional
        The seed. A model fills it in.

    Attributes
    ----------
    weights_, biases_ : list of ndarray
        Of each layer, the output last.
    losses_ : dict of str to list of float
        By phase, the mean loss in each epoch.

    References
    ----------
    Hinton and Salakhutdinov (2006).
    """

    short_name = "DBN"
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
        import mibci.models.deep.dbn.phases  # noqa: F401  Now, so that forked workers need not each import Lightning.

    def fit(self, X: Any, y: Any) -> Self:
        from mibci.models.deep.dbn.phases import trained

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
