"""What a bundle holds, and what follows from it."""

from dataclasses import dataclass
from typing import Any

from mibci.data.epoching import Epoching
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import PLAUSIBLE_MICROVOLTS
from mibci.models.deep.stored import StoredNetwork
from mibci.models.frozen.model import FrozenModel
from mibci.storage.digest import plain

SIMULATED = "The bundle was fitted on simulated data."
# People and headsets differ by less than this factor in amplitude, and units by a thousand.
AMPLITUDE_FACTOR = 30


def plausible_amplitudes(usual: float | None) -> tuple[float, float]:
    """In microvolts, for a signal in the units of training data whose amplitude was ``usual``."""
    return (usual / AMPLITUDE_FACTOR, usual * AMPLITUDE_FACTOR) if usual else PLAUSIBLE_MICROVOLTS


@dataclass(frozen=True, kw_only=True, eq=False)
class Bundle:
    """A fitted model, and what is needed to give it new recordings.

    Parameters
    ----------
    model : FrozenModel
        The fitted model, with its preprocessing.
    cutting : Epoching
        The epoching of its training trials, with their marker map.
    eeg : tuple of str
        The EEG channels of the training recordings.
    sfreq : float
        Their sampling rate, in Hz.
    provenance : dict
        How the bundle was made: the command, data, settings and library versions.
    read_options : ReadOptions, optional
        How the training files were read, if they were the user's own.
    file_format : str, optional
        The format of those files.
    labelled : bool, default=False
        Whether each label was that of a whole recording. The marker map then gives ``conditions``, not classes.
    conditions : tuple of str, default=()
        The conditions of the training trials.
    amplitude : float, optional
        Typical of the training recordings, in microvolts, to notice a recording in other units.
    """

    model: FrozenModel
    cutting: Epoching
    eeg: tuple[str, ...]
    sfreq: float
    provenance: dict[str, Any]
    read_options: ReadOptions | None = None
    file_format: str | None = None
    labelled: bool = False
    conditions: tuple[str, ...] = ()
    amplitude: float | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that the model reads."""
        return self.model.channels

    @property
    def classes(self) -> tuple[str, ...]:
        """The class names, in the order of the probabilities."""
        return self.model.classes

    @property
    def events(self) -> dict[str, str]:
        """The marker map of the training trials, or an empty one."""
        return dict(self.cutting.events or {})

    @property
    def seconds(self) -> float:
        """The length of the model's window."""
        return self.model.seconds

    @property
    def networks(self) -> list[StoredNetwork]:
        """The model's neural networks, if it has any."""
        return [part.predictor for part in self.model.parts if isinstance(part.predictor, StoredNetwork)]

    @property
    def simulated(self) -> bool:
        """Whether it was fitted on simulated data."""
        return bool(self.provenance.get("simulated"))

    @property
    def causal(self) -> bool:
        """Whether a window's preprocessing uses no later sample."""
        return not any(recipe.looks_ahead(self.sfreq) for recipe in self.model.recipes)

    @property
    def cautions(self) -> list[str]:
        """What to know before using it live."""
        return [SIMULATED, *self.live_differences] if self.simulated else self.live_differences

    @property
    def live_differences(self) -> list[str]:
        """Why a sliding window would not get the offline probabilities."""
        said = []
        if not self.causal:
            said.append(
                "The bundle was not made with causal preprocessing: its training filter saw later samples, so live "
                "decisions differ from the offline ones. Export it again with preprocess.causal=true."
            )
        if self.model.aligned:
            said.append(
                "The bundle aligns its input. Live, the mean is over the windows so far and not over marked trials, "
                "so the first decisions are poor and later ones differ from the offline ones."
            )
        return said

    @property
    def summary(self) -> dict[str, Any]:
        """The main facts as JSON's types, for people and other programs."""
        return {
            "classes": list(self.classes),
            "events": self.events,
            "channels": list(self.channels),
            "sfreq": self.sfreq,
            "units": "uV",
            "tmin": self.model.tmin,
            "seconds": self.seconds,
            "causal": self.causal,
            "preprocess": [plain(recipe) | {"causal": recipe.causal} for recipe in self.model.recipes],
            "networks": [
                {"class": network.name, "scale": network.scale, "crop": network.crop} for network in self.networks
            ],
        }
