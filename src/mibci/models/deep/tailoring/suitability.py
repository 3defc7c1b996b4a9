"""Whether crops and mirror images keep the class of these training trials, for ``model.augment.*=auto``."""

import math

import numpy as np
from scipy import fft, special

from mibci.data.channels import grid_place
from mibci.data.trials import Layout, TrialArray
from mibci.models.mirroring import obstacle, opposite_classes

CROP_SECONDS = 2.0
# Shorter trials leave no room to shift a crop, and are those of event-related potentials.
SHORTEST_TRIAL_SECONDS = 2.5
# Both tests are to find a plain effect: one of so many standard errors, and one that chance gives so seldom.
PLAIN, FALSE_ALARMS = 3.5, 0.005
# Evoked responses are looked for up to this frequency, in Hz.
SLOW = 12
# Beside such a class, left and right are commands and not limbs.
DIRECTIONS = ("up", "down", "forward", "backward", "back", "top", "bottom")
MOST_TRIALS = 400
N_SHUFFLES = 200


def sample_of(trials: TrialArray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At most ``MOST_TRIALS`` of the trials, each with an amplitude of 1, and their labels."""
    chosen = np.sort(np.random.default_rng(0).permutation(len(labels))[:MOST_TRIALS])
    x = trials[chosen]
    amplitudes = np.sqrt(np.square(x).mean(axis=(1, 2), keepdims=True))
    return x / np.where(amplitudes > 0, amplitudes, 1), labels[chosen]


def suits_crops(x: np.ndarray, labels: np.ndarray, layout: Layout) -> bool:
    """Whether the trials are long enough, and their classes do not differ by a waveform that is locked to the marker.

    The test is whether trials of one class have more similar slow waves than with shuffled labels.
    """
    if layout.n_times < math.floor(SHORTEST_TRIAL_SECONDS * layout.sfreq):
        return False
    spectra = fft.rfft(x - x.mean(axis=0))
    # Each frequency counts the same, or drift would hide the rest. What a filter has removed stays small.
    amplitudes = np.sqrt(np.square(np.abs(spectra)).mean(axis=(0, 1)))
    spectra /= np.maximum(amplitudes, 0.05 * amplitudes.max() + 1e-12)
    flat = spectra[..., fft.rfftfreq(layout.n_times, 1 / layout.sfreq) <= SLOW].reshape(len(x), -1)
    products, rng = (flat @ flat.conj().T).real, np.random.default_rng(0)
    orders = [labels, *(rng.permutation(labels) for _ in range(N_SHUFFLES))]
    found, *shuffled = (products[order[:, None] == order].sum() for order in orders)
    return bool(found <= np.mean(shuffled) + PLAIN * np.std(shuffled))


def suits_mirror(x: np.ndarray, labels: np.ndarray, layout: Layout) -> bool:
    """Whether these look like movements of the left and the right side, which are each other's mirror image.

    The two names alone do not show that, since SSVEP targets are called left and right too. A mirror leaves the summed
    power of two opposite electrodes as it is, so two classes in which that plainly differs are no mirror images.
    """
    places = [grid_place(name) or (0, 0) for name in layout.channels]
    has_directions = any(name.casefold() in DIRECTIONS for name in layout.classes)
    if obstacle(layout) or has_directions or not any(column and abs(row) <= 1 for column, row in places):
        return False
    power = np.square(np.abs(fft.rfft(x)))
    pairs = [(index, places.index((-column, row))) for index, (column, row) in enumerate(places) if column >= 0]
    spectra = np.log(np.stack([power[:, one] + power[:, other] for one, other in pairs], axis=1) + 1e-12)
    for label, opposite in enumerate(opposite_classes(layout.classes) or ()):
        if label < opposite and _differ(spectra[labels == label], spectra[labels == opposite]):
            return False
    return True


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    """By a t-test of each feature, with Bonferroni's correction. With too few trials, they may."""
    if min(len(one), len(other)) < 2:
        return True
    error = np.sqrt(one.var(axis=0, ddof=1) / len(one) + other.var(axis=0, ddof=1) / len(other))
    limit = -special.stdtrit(len(one) + len(other) - 2, FALSE_ALARMS / 2 / error.size)
    return bool((np.abs(one.mean(axis=0) - other.mean(axis=0)) > limit * error).any())
