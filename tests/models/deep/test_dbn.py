import numpy as np
import pytest
import torch
from scipy.special import expit

from mibci.errors import InputError
from mibci.models.deep.dbn import DeepBeliefNetwork
from mibci.models.deep.dbn.phases import RBM, trained

SMALL = {"n_units": 16, "rbm_epochs": 20, "autoencoder_epochs": 10, "supervised_epochs": 20, "supervised_lr": 0.02}


@pytest.fixture(scope="module")
def blobs():
    rng, y = np.random.default_rng(0), np.arange(192) % 3
    x = rng.standard_normal((3, 20))[y] + 0.7 * rng.standard_normal((192, 20))
    return ((x - x.mean(axis=0)) / x.std(axis=0)).astype(np.float32), y


def test_contrastive_divergence_has_the_expected_gradient():
    """With one hidden unit, the Gaussian machine's CD-1 can be averaged by hand, and over a grid for the noise."""
    rbm, visible = RBM(torch.tensor([[1.5]]), gaussian=True), 0.8
    rbm.visible_bias.data[:], rbm.hidden_bias.data[:] = -0.3, 0.2
    rbm.contrast(torch.full((200_000, 1), visible), 1, torch.Generator().manual_seed(0))
    on, noise = expit(1.5 * visible + 0.2), np.linspace(-6, 6, 999)
    chances = np.outer([1 - on, on], np.exp(-(noise**2) / 2) / np.exp(-(noise**2) / 2).sum())
    dreamt = np.array([[-0.3], [1.5 - 0.3]]) + noise
    hidden = expit(1.5 * dreamt + 0.2)
    expected = [(chances * term).sum() for term in (dreamt * hidden - visible * on, dreamt - visible, hidden - on)]
    assert [parameter.grad.item() for parameter in rbm.parameters()] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("second", [0, 8])
def test_each_phase_lowers_its_loss_and_new_trials_are_classified(blobs, second):
    x, y = blobs
    settings = SMALL | {"n_second_units": second, "rbm_lr": 0.01, "autoencoder_lr": 0.01, "supervised_epochs": 60}
    model = DeepBeliefNetwork(**settings, random_state=0).fit(x[:128], np.array(["a", "b", "c"])[y[:128]])
    phases = {"rbm": 20} | ({"second rbm": 20} if second else {}) | {"autoencoder": 10, "supervised": 60}
    assert [(phase, len(losses)) for phase, losses in model.losses_.items()] == list(phases.items())
    assert all(losses[-1] < losses[0] for losses in model.losses_.values())
    assert model.score(x[128:], np.array(["a", "b", "c"])[y[128:]]) > 0.9


def test_the_autoencoder_starts_from_the_unrolled_rbm(blobs):
    def first_loss(rbm_epochs):
        settings = SMALL | {"rbm_epochs": rbm_epochs, "rbm_lr": 0.01, "supervised_epochs": 1}
        return DeepBeliefNetwork(**settings, random_state=0).fit(*blobs).losses_["autoencoder"][0]

    assert first_loss(0) == pytest.approx(1, abs=0.02)
    assert first_loss(20) < 0.7


def test_numpy_predicts_what_the_lightning_module_does(blobs):
    model = DeepBeliefNetwork(**SMALL, n_second_units=8, random_state=0).fit(*blobs)
    network = trained(model, *blobs, seed=5)
    model.weights_, model.biases_ = network.arrays()
    expected = network(torch.tensor(blobs[0])).softmax(dim=1).detach()
    np.testing.assert_allclose(model.predict_proba(blobs[0]), expected, atol=1e-5)


def test_divergence_and_bad_settings_are_explained(blobs):
    with pytest.raises(FloatingPointError, match="diverged in its rbm phase"):
        DeepBeliefNetwork(**SMALL, rbm_lr=1e6, random_state=0).fit(*blobs)
    with pytest.raises(InputError, match="n_units must be a whole number"):
        DeepBeliefNetwork(n_units=0).fit(*blobs)
