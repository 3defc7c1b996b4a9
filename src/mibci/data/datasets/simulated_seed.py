"""A simulated study in SEED's shape. It is for trying mibci and testing it, and says nothing about emotion."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from mibci.data.datasets.clips import ClipSource
from mibci.data.datasets.seed import CHANNELS, CLASSES, CLIP_SECONDS, SFREQ, VALENCES
from mibci.data.datasets.simulated import check_size
from mibci.data.recording import Entry, Recording
from mibci.errors import check_integer, check_number
from mibci.storage.digest import derive_seed


class Planted(NamedTuple):
    """From negative clips to positive ones, power in ``band`` goes up at ``rising`` and down at ``falling``."""

    band: str
    rising: tuple[str, ...]
    falling: tuple[str, ...] = ()


PLANTED = (
    Planted("gamma", ("FT7", "FT8", "T7", "T8", "TP7", "TP8")),
    Planted("beta", ("FT7", "FT8", "T7", "T8", "TP7", "TP8")),
    Planted("alpha", rising=("AF4", "F4", "F6", "F8"), falling=("AF3", "F3", "F5", "F7")),
)
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (12, 30), "gamma": (30, 64)}
# Standard deviations of the logarithm of a band's amplitude: what all channels share, and each channel's own.
PERSON_SPREAD, DAY_SPREAD, CLIP_SPREAD = (0.15, 0.1), (0.05, 0.05), (0.15, 0.1)
MICROVOLTS_AT_1_HZ = 60.0


@dataclass(kw_only=True)
class SimulatedSeed(ClipSource):
    """A simulated study in SEED's design.

    It is 1/f noise with an alpha peak, whose bands' strength varies with the person, the day and the clip. It takes the
    arguments of ``ClipSource`` too.

    Parameters
    ----------
    name : str, default="simulated_seed"
    n_subjects : int, default=6
        The number of subjects. SEED has 15.
    n_sessions : int, default=1
        The number of sessions of each subject.
    n_clips : int, default=15
        The first so many of SEED's 15, at least 3.
    seconds : float, default=8.0
        The length of the shortest of the 15 clips; SEED's has 185. The others are longer, in SEED's proportions.
    effect : float, default=0.3
        How far a step of valence moves the logarithm of the amplitude in ``PLANTED``; 0 leaves no class signal.
    seed : int, default=0
        The seed of the simulation.
    """

    part_id = "mibci.data.datasets.simulated_seed.SimulatedSeed"
    methods_sentence = "mibci simulated the recordings in the design of SEED."
    simulated = True

    name: str = "simulated_seed"
    n_subjects: int = 6
    n_sessions: int = 1
    n_clips: int = 15
    seconds: float = 8.0
    effect: float = 0.3
    seed: int = 0

    def entries(self) -> list[Entry]:
        self._check()
        self.notes = []
        self.set_lengths({f"clip {clip}": self._n_times(clip) / SFREQ for clip in range(1, self.n_clips + 1)})
        everyone = [str(number) for number in range(1, self.n_subjects + 1)]
        shared = {"seconds": self.seconds, "effect": self.effect, "seed": self.seed}
        return [
            Entry(
                subject=subject,
                session=str(session),
                run=str(clip),
                name=f"simulated subject {subject}, session {session}, clip {clip}",
                read=partial(self._simulate, subject, session, clip),
                settings={"simulated": "emotion", "place": (subject, session, clip), **shared},
                label=CLASSES[VALENCES[clip - 1]],
            )
            for subject in self.choose_subjects(everyone, f"the simulated data (data.n_subjects={self.n_subjects})")
            for session in range(1, self.n_sessions + 1)
            for clip in range(1, self.n_clips + 1)
        ]

    def _check(self) -> None:
        for key, least in (("n_subjects", 1), ("n_sessions", 1), ("n_clips", len(CLASSES)), ("seed", 0)):
            check_integer(f"data.{key}", getattr(self, key), least)
        check_number("data.n_clips", self.n_clips, len(CLASSES), len(VALENCES))
        check_number("data.effect", self.effect, 0, 2)
        check_number("data.seconds", self.seconds, 1, 600)
        sizes = {"n_subjects": self.n_subjects, "n_sessions": self.n_sessions}
        check_size(sizes, self.n_subjects * self.n_sessions * self.n_clips, len(CHANNELS) * self._n_times(1))

    def _n_times(self, clip: int) -> int:
        """As in SEED, a film has one length for everybody."""
        return round(self.seconds * SFREQ * CLIP_SECONDS[clip - 1] / min(CLIP_SECONDS)) + 1

    def _simulate(self, subject: str, session: int, clip: int) -> Recording:
        places = ((subject,), (subject, session), (subject, session, clip))
        person, day, rng = (np.random.default_rng(derive_seed(self.seed, "emotion", *place)) for place in places)
        gains = _variation(person, PERSON_SPREAD) + _variation(day, DAY_SPREAD) + _variation(rng, CLIP_SPREAD)
        for planted in PLANTED:
            for names, sign in ((planted.rising, 1), (planted.falling, -1)):
                rows = [CHANNELS.index(name) for name in names]
                gains[rows, list(BANDS).index(planted.band)] += sign * self.effect * VALENCES[clip - 1]

        n_times = self._n_times(clip)
        size = fft.next_fast_len(n_times, real=True)
        freqs = fft.rfftfreq(size, 1 / SFREQ)
        peak = 1.5 * np.exp(-0.5 * (freqs - person.uniform(9.5, 10.5)) ** 2)
        inside = np.array([(low <= freqs) & (freqs < high) for low, high in BANDS.values()])
        amplitudes = MICROVOLTS_AT_1_HZ * (1 + peak) / np.sqrt(np.maximum(freqs, 1)) * np.exp(gains @ inside)
        signal = fft.irfft(fft.rfft(rng.standard_normal((len(CHANNELS), size))) * amplitudes, size)
        return Recording(signal[:, :n_times], SFREQ, CHANNELS)


def _variation(rng: np.random.Generator, spread: tuple[float, float]) -> np.ndarray:
    """(n_chans, n_bands)."""
    shared, own = spread
    return rng.normal(0, shared, len(BANDS)) + rng.normal(0, own, (len(CHANNELS), len(BANDS)))
