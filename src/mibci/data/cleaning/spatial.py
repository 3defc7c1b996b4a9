"""MNE's interpolation, EOG regression and ICA, each as a matrix (n_chans, n_chans) over a recording's channels."""

import re
import warnings
from collections.abc import Sequence

import mne
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mibci.data.channels import channel_key, find_channels, grid_place
from mibci.data.cleaning.detection import eeg_rows
from mibci.data.recording import Recording
from mibci.dsp import filters
from mibci.errors import InputError, listing

FEWEST_FOR_SPLINES = 3
# Weights are learnt above this frequency in Hz, as an electrode's own drift would otherwise decide them.
HIGH_PASS = 1.0
MOST_COMPONENTS, FEWEST_CHANNELS = 20, 4
SAMPLES_FOR_EACH_WEIGHT, MOST_SAMPLES = 10, 60_000
EYE_BAND = (1.0, 10.0)
# The correlation with an eye channel from which a component is removed.
EYE_CORRELATION = 0.7
# Readers file these with the EOG, as electrodes that are kept but not decoded.
_NOT_EYES = re.compile("aux|ecg|ekg|emg", re.IGNORECASE)


def _raw(x: np.ndarray, names: Sequence[str], kinds: str | list[str], sfreq: float) -> mne.io.RawArray:
    return mne.io.RawArray(x, mne.create_info(list(names), sfreq, kinds), verbose="error")


def interpolation(recording: Recording, bad: list[str]) -> tuple[np.ndarray, list[str], list[str]]:
    """Spherical splines at the 10-05 positions (Perrin et al., 1989).

    Returns the matrix, the channels that it interpolates, and those that get the mean of the good channels because
    they, or too many others, have no known position.
    """
    kind = "spherical_1005" if "spherical_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    montage = mne.channels.make_standard_montage(kind)
    spelling = {place: name for name in reversed(montage.ch_names) if (place := grid_place(name))}
    spelling_of = {name: spelling.get(grid_place(name) or (np.inf, 0)) for name in recording.eeg}
    placed = {own: name for name, own in spelling_of.items() if own}
    row = recording.channels.index
    matrix, good = np.eye(len(recording.channels)), [row(name) for name in recording.eeg if name not in bad]
    if not good:
        raise InputError("Every EEG channel is flat or noisy, so none can be interpolated.\nLeave this recording out.")
    matrix[list(map(row, bad))] = matrix[good].mean(axis=0)
    missing = [own for own, name in placed.items() if name in bad]
    if not missing or len(placed) - len(missing) < FEWEST_FOR_SPLINES:
        return matrix, [], bad
    rows = list(map(row, placed.values()))
    # What a linear step makes of the identity is its matrix.
    raw = _raw(np.eye(len(matrix))[rows], list(placed), "eeg", recording.sfreq).set_montage(montage, verbose="error")
    raw.info["bads"] = missing
    origin = (0.0, 0.0, 0.0) if kind == "spherical_1005" else (0.0, 0.0, 0.04)
    matrix[rows] = raw.interpolate_bads(origin=origin, verbose="error").get_data()
    done = [placed[own] for own in missing]
    return matrix, done, [name for name in bad if name not in done]


def _filtered(recording: Recording, low: float, high: float | None = None) -> np.ndarray:
    """The unbroken stretches, each filtered alone, end to end."""
    sos = filters.design(recording.sfreq, low, high if high and high < recording.sfreq / 2 else None, 2)
    parts = (recording.signal[:, first:last].astype(float) for first, last in recording.stretches)
    return np.hstack([filters.zero_phase(part, sos) for part in parts])


def _eog_channels(recording: Recording) -> list[str]:
    return [
        name
        for name in recording.channels
        if "eog" in channel_key(name) or (name in recording.eog and not _NOT_EYES.search(name))
    ]


def eog_regression(recording: Recording, names: bool | tuple[str, ...]) -> tuple[np.ndarray, list[str]]:
    """Least-squares regression of the EEG on the EOG (Gratton et al., 1983). Returns the matrix and the EOG's names."""
    chosen = names if isinstance(names, tuple) else _eog_channels(recording)
    if not chosen:
        raise InputError(
            f"clean.eog=true needs EOG channels, and it has only {listing(recording.channels, 8)}.\n"
            "Name the channels nearest to the eyes, as in 'clean.eog=[Fp1,Fp2]', or use clean.ica=true."
        )
    eog = find_channels(chosen, recording.channels, "It", "clean.eog")
    x, matrix = _filtered(recording, HIGH_PASS), np.eye(len(recording.channels))
    rows = [row for row in eeg_rows(recording) if row not in eog]
    # A flat EOG channel, or one that repeats another, explains nothing more and would make the system singular.
    usable: list[int] = []
    for row in eog:
        if x[row].std() > 1e-6 * np.median(x.std(axis=1)) and _rank(x[[*usable, row]]) > len(usable):
            usable.append(row)
    if rows and usable:
        kinds = ["eeg"] * len(rows) + ["eog"] * len(usable)
        raw = _raw(x[rows + usable], list(map(str, rows + usable)), kinds, recording.sfreq)
        with mne.use_log_level("error"):
            raw.set_eeg_reference([])  # The recording's own reference stays.
            matrix[np.ix_(rows, usable)] = -mne.preprocessing.EOGRegression(picks="eeg").fit(raw).coef_
    # A named channel that is decoded as well would bring the eyes back in.
    matrix[[row for row in eog if recording.channels[row] in recording.eeg]] = 0
    return matrix, [recording.channels[row] for row in eog]


def _rank(x: np.ndarray) -> int:
    variances = np.linalg.eigvalsh(x @ x.T)
    return int((variances > 1e-10 * variances[-1]).sum())


def _eye_signals(recording: Recording, x: np.ndarray) -> list[np.ndarray]:
    """The EOG, or else the Fp row for blinks, and differences between the outer frontal channels for glances."""
    row = recording.channels.index
    if eog := _eog_channels(recording):
        return [x[row(name)] for name in eog]
    at = {place: row(name) for name in recording.eeg if (place := grid_place(name))}
    front = max(3.0, *(min(height, 4.0) for _, height in at), 0.0)
    blinks = [x[index] for (_, height), index in at.items() if height >= front]
    outer = [(column, height) for column, height in at if column >= 4 and height >= 2 and (-column, height) in at]
    return blinks + [x[at[column, height]] - x[at[-column, height]] for column, height in outer]


def without_eye_components(recording: Recording) -> tuple[np.ndarray, int]:
    """FastICA, less the components that correlate with an eye signal. Returns the matrix and their number."""
    rows, slow = eeg_rows(recording), _filtered(recording, *EYE_BAND)
    if not (eyes := _eye_signals(recording, slow)):
        raise InputError(
            "clean.ica finds the eyes by an EOG channel or a frontal one, such as Fp1 or AF7, and it has none.\n"
            "Set clean.ica=false, or keep such a channel out of data.exclude."
        )
    x = _filtered(recording, HIGH_PASS)[rows]
    x = x[:, :: -(-x.shape[1] // MOST_SAMPLES)]
    n_components = min(MOST_COMPONENTS, _rank(x), int(np.sqrt(x.shape[1] / SAMPLES_FOR_EACH_WEIGHT)))
    if n_components < FEWEST_CHANNELS:
        raise InputError(
            f"clean.ica needs {FEWEST_CHANNELS} independent EEG channels and some seconds of signal, and it has "
            f"{_rank(x)} and {slow.shape[1] / recording.sfreq:.3g} s.\nSet clean.ica=false, or try clean.eog."
        )
    ica = mne.preprocessing.ICA(n_components, method="fastica", max_iter=300, random_state=0, verbose="error")

    def raw(values: np.ndarray) -> mne.io.RawArray:
        return _raw(values, recording.eeg, "eeg", recording.sfreq)

    with warnings.catch_warnings(), mne.use_log_level("error"):
        # Components that are close to Gaussian never settle, and those of the eyes are far from it.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(raw(x))
        with np.errstate(invalid="ignore", divide="ignore"):
            correlations = np.corrcoef(ica.get_sources(raw(slow[rows])).get_data(), eyes)[:n_components, n_components:]
        ocular = np.flatnonzero((np.abs(correlations) >= EYE_CORRELATION).any(axis=1)).tolist()
        matrix = np.eye(len(recording.channels))
        if ocular:
            # The last column is what it makes of no signal: the mean that it puts back.
            mapped = ica.apply(raw(np.eye(len(rows), len(rows) + 1)), exclude=ocular).get_data()
            matrix[np.ix_(rows, rows)] = mapped[:, :-1] - mapped[:, -1:]
    return matrix, len(ocular)
