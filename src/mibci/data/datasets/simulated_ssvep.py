"""A simulated user of a 14-channel headset, who watches flickering lights, looks away, or closes their eyes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mibci.data.datasets.simulated import check_size, source_spread
from mibci.data.recording import Entry, Marker, Recording
from mibci.data.source import Source
from mibci.data.ssvep import EYES_CLOSED, NO_CONTROL, check_frequencies
from mibci.errors import InputError, check_choice, check_flag, check_integer, check_number, listing
from mibci.parts import MAP
from mibci.storage.digest import derive_seed

SFREQ = 128.0
CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
FREQUENCIES = {"up": 6.0, "right": 7.0, "down": 8.0, "left": 9.0}
EPOCH_SECONDS, CUE_SECONDS = 5.0, 1.5
# Microvolts. The harmonics are shares of the fundamental.
AMPLITUDE, HARMONICS = 2.0, (1.0, 0.6, 0.3)
BACKGROUND, SENSOR, ALPHA_OPEN, ALPHA_CLOSED = 5.0, 3.0, 2.0, 9.0
N_BACKGROUND_SOURCES = 10


def simulate_commands(
    commands: Sequence[str],
    seconds: float | Sequence[float] = EPOCH_SECONDS,
    gap: float = CUE_SECONDS,
    *,
    frequencies: Mapping[str, float] = FREQUENCIES,
    amplitude: float = AMPLITUDE,
    phase_locked: bool = True,
    subject: str = "1",
    session: str = "free",
    seed: int = 0,
) -> Recording:
    """Simulate a continuous SSVEP recording of some commands.

    Parameters
    ----------
    commands : sequence of str
        Each is a target, ``no_control`` or ``eyes_closed``.
    seconds : float or sequence of float, default=5.0
        How long each is held.
    gap : float, default=1.5
        Seconds of no-control before each, and after the last.
    frequencies : mapping, default={"up": 6, "right": 7, "down": 8, "left": 9}
        Each target's stimulus frequency in Hz.
    amplitude : float, default=2.0
        Microvolts of the response's fundamental.
    phase_locked : bool, default=True
        Whether the flicker starts anew at each marker.
    subject : str, default="1"
        With ``seed`` it makes the person, as in ``SimulatedSsvep``.
    session : str, default="free"
        It makes the noise.
    seed : int, default=0
        The seed of the simulation.

    Returns
    -------
    Recording
        14 channels at 128 Hz, with a marker at the start of each command.
    """
    person = np.random.default_rng(derive_seed("ssvep person", seed, subject))
    rng = np.random.default_rng(derive_seed("ssvep session", seed, subject, session))
    held = np.broadcast_to(seconds, len(commands))
    ends = np.cumsum(held + gap)
    firsts, lasts = (np.round(times * SFREQ).astype(int) for times in (ends - held, ends))
    n_times = round((held.sum() + (len(commands) + 1) * gap) * SFREQ)

    visual = amplitude * person.lognormal(0, 0.1) * source_spread(CHANNELS, person.normal((0, -4), 0.3, (1, 2)), 2.0)
    delay, alpha_hertz = person.uniform(0.1, 0.14), person.uniform(10.5, 11.5)
    mixing = source_spread(CHANNELS, person.uniform(-4, 4, (N_BACKGROUND_SOURCES, 2)), 3.0)
    freqs = np.fft.rfftfreq(n_times, 1 / SFREQ)
    signal = BACKGROUND * mixing @ _noise(rng, N_BACKGROUND_SOURCES, n_times, np.maximum(freqs, 2.0) ** -0.5)
    signal += SENSOR * rng.standard_normal(signal.shape)

    alpha = np.full(n_times, ALPHA_OPEN)
    orders = np.arange(1, len(HARMONICS) + 1)[:, None]
    for command, first, last in zip(commands, firsts, lasts, strict=True):
        check_choice("command", command, (*frequencies, NO_CONTROL, EYES_CLOSED))
        if command == EYES_CLOSED:
            alpha[first:last] = ALPHA_CLOSED
        elif command != NO_CONTROL:
            phase = rng.random()  # Drawn either way, so that phase_locked changes nothing else.
            cycles = frequencies[command] * (np.arange(last - first) / SFREQ - delay) + (0 if phase_locked else phase)
            waves = np.sin(2 * np.pi * orders * cycles) * (orders * frequencies[command] < SFREQ / 2)
            signal[:, first:last] += rng.lognormal(0, 0.15) * visual * (HARMONICS @ waves)
    rhythm = _noise(rng, 1, n_times, np.exp(-0.5 * ((freqs - alpha_hertz) / 0.7) ** 2))
    signal += source_spread(CHANNELS, np.array([[0.0, -3.5]]), 3.0) * alpha * rhythm
    markers = tuple(Marker(int(first), command) for first, command in zip(firsts, commands, strict=True))
    return Recording(signal, SFREQ, CHANNELS, markers)


def _noise(rng: np.random.Generator, n_sources: int, n_times: int, spectrum: np.ndarray) -> np.ndarray:
    """Noise of unit variance with this amplitude spectrum."""
    shaped = np.fft.rfft(rng.standard_normal((n_sources, n_times))) * spectrum / np.sqrt(np.mean(spectrum**2))
    return np.fft.irfft(shaped, n_times)


@dataclass(kw_only=True)
class SimulatedSsvep(Source):
    """Simulated cued SSVEP sessions, with 14 channels at 128 Hz.

    It takes the arguments of ``Source`` too.

    Parameters
    ----------
    name : str, default="simulated_ssvep"
    n_subjects : int, default=2
        The number of subjects.
    n_sessions : int, default=2
        The number of sessions of each subject.
    n_blocks : int, default=20
        The number of blocks in each session. A block has every command once, in random order.
    frequencies : mapping, default={"up": 6, "right": 7, "down": 8, "left": 9}
        Each target's stimulus frequency in Hz, under 64.
    amplitude : float, default=2.0
        Microvolts of the response's fundamental; with 0 the targets do not differ.
    phase_locked : bool, default=True
        Whether the flicker starts anew at each marker.
    rest, eyes_closed : bool, default=True
        Whether the commands ``no_control`` and ``eyes_closed`` are given.
    seed : int, default=0
        The seed of the simulation.
    tmin, tmax : float, default=0.0 and 5.0
        The trial, in seconds from its marker.
    """

    part_id = "mibci.data.datasets.simulated_ssvep.SimulatedSsvep"
    methods_sentence = "mibci simulated the recordings as SSVEP."
    simulated = True
    argument_kinds = {"frequencies": MAP}

    name: str = "simulated_ssvep"
    n_subjects: int = 2
    n_sessions: int = 2
    n_blocks: int = 20
    frequencies: Mapping[str, float | None] = field(default_factory=FREQUENCIES.copy)
    amplitude: float = AMPLITUDE
    phase_locked: bool = True
    rest: bool = True
    eyes_closed: bool = True
    seed: int = 0
    tmin: float | None = 0.0
    tmax: float | None = EPOCH_SECONDS

    def entries(self) -> list[Entry]:
        for key in ("n_subjects", "n_sessions", "n_blocks"):
            check_integer(f"data.{key}", getattr(self, key), 1)
        others = {NO_CONTROL: check_flag("data.rest", self.rest)}
        others[EYES_CLOSED] = check_flag("data.eyes_closed", self.eyes_closed)
        targets = {name: hertz for name, hertz in check_frequencies(self.frequencies).items() if hertz}
        if not targets or max(targets.values()) >= SFREQ / 2 or targets.keys() & others:
            raise InputError(
                f"data.frequencies must give the simulation targets under {SFREQ / 2:g} Hz, named other than "
                f"{listing(others)}.\nWrite it as in 'data.frequencies={{up:12,right:13,down:14,left:15}}'."
            )
        commands = [*targets, *filter(others.get, others)]
        sizes = {key: getattr(self, key) for key in ("n_subjects", "n_sessions", "n_blocks")}
        n_times = self.n_blocks * len(commands) * (EPOCH_SECONDS + CUE_SECONDS) * SFREQ
        check_size(sizes, self.n_subjects * self.n_sessions, n_times * len(CHANNELS))
        settings = {
            "frequencies": targets,
            "amplitude": check_number("data.amplitude", self.amplitude, 0),
            "phase_locked": check_flag("data.phase_locked", self.phase_locked),
            "seed": check_integer("data.seed", self.seed),
        }
        everyone = [str(number) for number in range(1, self.n_subjects + 1)]
        return [
            Entry(
                subject=subject,
                session=session,
                run="1",
                name=f"simulated subject {subject}, session {session}",
                read=partial(self._session, commands, subject, session, settings),
                settings={"simulated": "flicker", "of": (subject, session, commands, self.n_blocks), **settings},
                events={command: command for command in commands},
            )
            for subject in self.choose_subjects(everyone, f"the simulated data, which has {len(everyone)} subjects")
            for session in map(str, range(1, self.n_sessions + 1))
        ]

    def _session(self, commands: list[str], subject: str, session: str, settings: dict) -> Recording:
        rng = np.random.default_rng(derive_seed("ssvep order", self.seed, subject, session))
        order = [commands[index] for _ in range(self.n_blocks) for index in rng.permutation(len(commands))]
        return simulate_commands(order, subject=subject, session=session, **settings)
