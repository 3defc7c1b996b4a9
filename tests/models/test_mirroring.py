import numpy as np
import pytest
from studies import job

from mibci.data.dataset import Dataset
from mibci.data.datasets import Arrays
from mibci.data.fold import Fold
from mibci.data.trials import Layout
from mibci.experiment.fitting import Fitter
from mibci.models.mirroring import with_mirror_images

CHANNELS, OPPOSITE = ("F3", "F4", "C3", "Cz", "C4"), [1, 0, 4, 3, 2]
SIDES = np.array(["left", "right"])


def fitter(x, y, *settings, channels=CHANNELS):
    return Fitter(job(*settings), Dataset(Arrays(X=x, y=y, sfreq=128, channels=channels)))


def fold(n_train, n_trials):
    return Fold("fixed", 0, np.arange(n_train), np.arange(0), np.arange(n_train, n_trials))


@pytest.fixture
def trials():
    return 10 * np.random.default_rng(0).standard_normal((30, 5, 256)), np.arange(30) % 2


def test_electrodes_and_sided_classes_change_places():
    layout = Layout(("C3", "Cz", "C4"), 128, 1, 0, ("Left hand", "feet", "Right hand"))
    x, y = with_mirror_images(np.arange(6).reshape(2, 3, 1), np.array([0, 1]), layout, [-2])
    assert x[2:, :, 0].tolist() == [[2, 1, 0], [5, 4, 3]]
    assert y.tolist() == [0, 1, 2, 1]


@pytest.mark.parametrize("model", ["ts_lr", "csp_lda", "fbcsp", "waveform_lr"])
def test_it_equals_training_on_trials_that_were_mirrored_by_hand(model, trials):
    x, y = trials
    more = np.concatenate([x[:20], x[:20, OPPOSITE], x[20:]]), SIDES[np.concatenate([y[:20], 1 - y[:20], y[20:]])]
    mirrored = fitter(x, SIDES[y], f"model={model}", "model.mirror=true").predict(fold(20, 30))
    np.testing.assert_allclose(mirrored, fitter(*more, f"model={model}").predict(fold(40, 50)), atol=1e-4)


@pytest.mark.parametrize(
    ("classes", "channels", "cause"),
    [(np.array(["L", "R"]), CHANNELS, "differ by left and right"), (SIDES, ("F3", "F8", *CHANNELS[2:]), "no partner")],
)
def test_trials_without_a_mirror_image_are_fitted_as_they_are_with_a_remark(trials, classes, channels, cause):
    asked, plain = (
        fitter(trials[0], classes[trials[1]], "model=ts_lr", f"model.mirror={flag}", channels=channels)
        for flag in ("true", "false")
    )
    assert cause in " ".join(asked.check())
    np.testing.assert_array_equal(asked.predict(fold(20, 30)), plain.predict(fold(20, 30)))
