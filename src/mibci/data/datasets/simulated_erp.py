"""A simulated study of two groups' evoked responses. It is for trying and testing mibci, and describes no disorder."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mibci.data.channels import grid_place
from mibci.data.datasets.simulated import check_size
from mibci.data.recording import Entry, Recording, join_trials
from mibci.data.source import Source
from mibci.errors import InputError, check_integer, check_number
from mibci.storage.digest import derive_seed

SFREQ, N_TIMES = 500.0, 512
TONES = ("High", "Low")
# A montage of n channels is the first n of these. A name with a dash is half the difference of two electrodes.
MONTAGE = "Pz Cz Fz P3 P4 C3 C4 F3 F4 O1 O2 Fp1 Fp2 C3-T5 C4-T6".split()  # noqa: SIM905
# Microvolts, latency and width in seconds, and the row of the scalp where each is largest (front is positive).
COMPONENTS = {
    "P50": (3.0, 0.050, 0.010, 0.5),
    "N100": (-8.0, 0.110, 0.018, 1.0),
    "P200": (6.0, 0.190, 0.022, 0.0),
    "N200": (-5.0, 0.250, 0.018, 1.0),
    "P300": (14.0, 0.340, 0.038, -1.5),
    "N400": (-5.0, 0.440, 0.030, 0.0),
    "P600": (6.0, 0.630, 0.070, -2.0),
}
PLANTED = "P300"
LOW_TONE_GAIN = 0.8
N_BACKGROUND_SOURCES, BACKGROUND_MICROVOLTS, SENSOR_MICROVOLTS = 12, 3.0, 2.0
BLINK_SHARE, BLINK_MICROVOLTS = 0.05, 130.0


@dataclass(kw_only=True)
class SimulatedErp(Source):
    """Simulated evoked responses of controls and patients, with subject-level labels.

    Seven components follow a high or a low tone, over 1/f noise whose spread over the scalp is each person's own.
    Trials are ready cut, with 512 samples at 500 Hz. It takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="simulated_erp"
    n_controls, n_patients : int, default=15
        The subjects in each group.
    n_trials : int, default=13
        Trials of each tone.
    n_chans : int, default=15
        The number of channels, at most 15.
    effect : float, default=0.5
        The share of the P300's amplitude that patients lack; with 0 the groups do not differ.
    seed : int, default=0
        The seed of the simulation.
    """

    part_id = "mibci.data.datasets.simulated_erp.SimulatedErp"
    methods_sentence = "mibci simulated the recordings as event-related potentials of two groups."
    simulated = True

    name: str = "simulated_erp"
    n_controls: int = 15
    n_patients: int = 15
    n_trials: int = 13
    n_chans: int = len(MONTAGE)
    effect: float = 0.5
    seed: int = 0

    def entries(self) -> list[Entry]:
        for key in ("n_controls", "n_patients", "n_trials", "n_chans"):
            check_integer(f"data.{key}", getattr(self, key), 1)
        if self.n_chans > len(MONTAGE):
            raise InputError(f"data.n_chans={self.n_chans} is too many.\nThe simulation has at most {len(MONTAGE)}.")
        check_number("data.effect", self.effect, 0, 1)
        check_integer("data.seed", self.seed)
        sizes = {key: getattr(self, key) for key in ("n_controls", "n_patients", "n_trials")}
        check_size(sizes, self.n_controls + self.n_patients, len(TONES) * self.n_trials * self.n_chans * N_TIMES)
        groups = ["control"] * self.n_controls + ["patient"] * self.n_patients
        group_of = {str(number): group for number, group in enumerate(groups, 1)}
        shared = {key: getattr(self, key) for key in ("n_trials", "n_chans", "effect", "seed")}
        return [
            Entry(
                subject=subject,
                session="1",
                run="1",
                name=f"simulated subject {subject}",
                read=partial(self._simulate, subject, group_of[subject]),
                settings={"simulated": "evoked responses", "subject": subject, **shared},
                events={tone: tone for tone in TONES},
                label=group_of[subject],
            )
            for subject in self.choose_subjects(group_of, f"the simulated data, which has {len(groups)} subjects")
        ]

    def _simulate(self, subject: str, group: str) -> Recording:
        rng = np.random.default_rng(derive_seed("erp", self.seed, subject))
        channels, times = MONTAGE[: self.n_chans], np.arange(N_TIMES) / SFREQ
        tones = rng.permutation(np.repeat(TONES, self.n_trials))

        heights, latencies, widths, rows = np.array(list(COMPONENTS.values())).T
        heights = heights * rng.lognormal(0, 0.2, len(heights))
        heights[list(COMPONENTS).index(PLANTED)] *= 1 - self.effect if group == "patient" else 1
        latencies = latencies + rng.normal(0, 0.25 * widths)
        places = np.column_stack([np.zeros_like(rows), rows]) + rng.normal(0, 0.3, (len(rows), 2))
        evoked = _spread(channels, places, 3.0) @ (heights[:, None] * _bell(times, latencies[:, None], widths[:, None]))
        trials = np.where(tones == "Low", LOW_TONE_GAIN, 1.0)[:, None, None] * evoked

        spectrum = np.maximum(np.fft.rfftfreq(2 * N_TIMES, 1 / SFREQ), 2.0) ** -0.7
        white = rng.standard_normal((len(tones), N_BACKGROUND_SOURCES, 2 * N_TIMES))
        background = np.fft.irfft(np.fft.rfft(white) * spectrum)[..., :N_TIMES]
        mixing = _spread(channels, rng.uniform(-4, 4, (N_BACKGROUND_SOURCES, 2)), 2.0)
        trials += BACKGROUND_MICROVOLTS * mixing @ (background / background.std())
        trials += SENSOR_MICROVOLTS * rng.standard_normal(trials.shape)
        eyes = BLINK_MICROVOLTS * _spread(channels, np.array([[0.0, 4.5]]), 1.5)
        for trial in np.flatnonzero(rng.random(len(tones)) < BLINK_SHARE):
            trials[trial] += eyes * _bell(times, rng.uniform(0.1, 0.9), 0.04)
        return join_trials(trials, tones.tolist(), SFREQ, 0.0, channels=tuple(channels))


def _bell(x: np.ndarray, centre: np.ndarray | float, width: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def _spread(channels: list[str], places: np.ndarray, width: float) -> np.ndarray:
    """How strongly each channel sees each source, (n_chans, n_sources)."""
    rows = []
    for channel in channels:
        electrodes = np.array([grid_place(name) for name in channel.split("-")])
        seen = _bell(np.linalg.norm(electrodes[:, None] - places, axis=-1), 0.0, width)
        rows.append(seen[0] if len(seen) == 1 else (seen[0] - seen[1]) / 2)
    return np.array(rows)
