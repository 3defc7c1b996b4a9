"""What a bundle holds, and what follows from it."""

from dataclasses import dataclass
from typing import Any

from mibci.data.cutting import Cutting
from mibci.data.readers.options import ReadOptions
from mibci.data.recording import PLAUSIBLE_MICROVOLTS
from mibci.models.portable import Model
from mibci.models.stored_network import StoredNetwork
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

    cutting: the rule that cut its training trials, with their marker map. eeg, sfreq: their EEG channels and rate.
    read_options, file_format: how its training files were read, if they were the user's own.
    labelled: the class belonged to a whole recording. The marker map then gives ``conditions``, and not classes.
    amplitude: typical of the training recordings, in microvolts, to notice a recording in other units.
    """

    model: Model
    cutting: Cutting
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
        return self.model.channels

    @property
    def classes(self) -> tuple[str, ...]:
        return self.model.classes

    @property
    def events(self) -> dict[str, str]:
        return dict(self.cutting.events or {})

    @property
    def seconds(self) -> float:
        return self.model.seconds

    @property
    def networks(self) -> list[StoredNetwork]:
        return [part.predictor for part in self.model.parts if isinstance(part.predictor, StoredNetwork)]

    @property
    def simulated(self) -> bool:
        return bool(self.provenance.get("simulated"))

    @property
    def causal(self) -> bool:
        """Whether a window's preprocessing uses no later sample."""
        return not any(recipe.looks_ahead(self.sfreq) for recipe in self.model.recipes)

    @property
    def cautions(self) -> list[str]:
        """What to know before using it live."""
        return [SIMULATED] * self.simulated + self.live_differences

    @property
    def live_differences(self) -> list[str]:
        """Why a sliding window would not get the offline probabilities."""
        said = []
        if not self.causal:
            said.append(
                "The bundle was not made with a causal recipe: its training filter saw later samples, so live "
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
            "preprocess": [plain(recipe) for recipe in self.model.recipes],
            "networks": [{"class": network.name, "scale": network.scale} for network in self.networks],
        }
