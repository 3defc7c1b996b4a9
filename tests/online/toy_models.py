"""Models whose answer can be read off their input, and that need no fitting."""

from dataclasses import dataclass

import numpy as np

from mibci.data.preprocessing import Preprocessing
from mibci.data.views import View
from mibci.models.frozen.model import FrozenModel, FrozenPart

SFREQ, CHANNELS = 100, ("C3", "Cz", "C4")


@dataclass
class Loudest:
    """A class for each channel, with its share of the last ten samples' size. work: is called for each batch."""

    work: object = bool

    def probabilities(self, inputs):
        self.work()
        size = np.abs(inputs[..., -10:]).mean(axis=-1, dtype=float)
        return size / size.sum(axis=1, keepdims=True)


def toy_model(seconds=1.0, classes=("A", "B", "rest"), work=bool):
    recipe = Preprocessing(channels=CHANNELS, sfreq=SFREQ)
    return FrozenModel(parts=(FrozenPart(View(recipe), Loudest(work)),), classes=classes, tmin=0, seconds=seconds)


def loud(row, seconds):
    """A signal for which the class in ``row`` wins with about 0.9."""
    x = np.random.default_rng(0).uniform(0.9, 1.1, (3, round(seconds * SFREQ))) * 2
    x[:, ::2] *= -1
    x[row] *= 18
    return x
