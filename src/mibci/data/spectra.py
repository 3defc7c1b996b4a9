"""Each class's mean spectrum over the motor cortex, saved with a run so that its report needs no EEG."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from mibci.data.dataset import Dataset
from mibci.data.piece import Piece
from mibci.data.preprocessing import Preprocessing

MOTOR_CHANNELS = ("C3", "Cz", "C4")
FREQUENCIES = np.arange(1.0, 46.0)
# Log10 µV²/Hz. In a geometric mean, one flat trial in a hundred would lower its class by 3 dB.
_FLAT = -20


@dataclass(frozen=True)
class TrialSpectra:
    """Log10 Welch density of each unfiltered trial. A montage without C3, Cz and C4 gives its first three channels."""

    def compute(self, piece: Piece) -> tuple[Any, np.ndarray | None]:
        from mibci.dsp.spectra import welch

        channels = tuple(name for name in MOTOR_CHANNELS if name in piece.eeg) or piece.eeg[:3]
        if not piece.trials.trial:
            return [], None
        freqs, density = welch(piece.cut(Preprocessing(channels=channels)), piece.sfreq)
        # The nearest bin, since rates and short trials give other grids; frequencies above Nyquist are left out.
        bins = np.abs(freqs - FREQUENCIES[freqs[-1] > FREQUENCIES, None]).argmin(axis=1)
        return channels, np.log10(np.maximum(density[..., bins], 1e-30)).astype(np.float32)


def class_spectra(dataset: Dataset) -> dict[str, Any]:
    """``{"frequencies": [Hz], "density": {channel: {class: [µV²/Hz]}}}``, as geometric means, less flat trials."""
    spectra: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    length = len(FREQUENCIES)
    for piece in (piece for piece in dataset.pieces if piece.trials.trial):
        values = np.array(piece.array(TrialSpectra()))
        length = min(length, values.shape[-1])
        for column, channel in enumerate(piece.get(TrialSpectra()).meta):
            for name, spectrum in zip(piece.trials.label, values[:, column], strict=True):
                if spectrum.max() > _FLAT:
                    spectra[channel][name].append(spectrum)
    density = {
        channel: {
            name: (10 ** np.mean([spectrum[:length] for spectrum in classes[name]], axis=0, dtype=float)).tolist()
            for name in dataset.classes
            if name in classes
        }
        for channel, classes in spectra.items()
    }
    return {"frequencies": FREQUENCIES[:length].tolist(), "density": density}
