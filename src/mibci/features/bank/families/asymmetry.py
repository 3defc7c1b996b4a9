"""The families that contrast two electrodes, and the pairs that they measure."""

from collections.abc import Sequence

import numpy as np

from mibci.data.channels import find_channels, grid_place
from mibci.features.bank.families.spectral import power_weights
from mibci.features.bank.families.temporal import Statistics
from mibci.features.bank.family import Family, Grid, Measure, Signals
from mibci.features.bank.settings import Settings

# The customary pairs of SEED's montage. Its 27 left-right pairs are simply all its mirror images.
FRONT_BACK = tuple(
    tuple(pair.split("-"))
    for pair in (  # noqa: SIM905
        "FT7-TP7 FC5-CP5 FC3-CP3 FC1-CP1 FCz-CPz FC2-CP2 FC4-CP4 FC6-CP6 FT8-TP8 F7-P7 F5-P5 F3-P3 F1-P1 Fz-Pz "
        "F2-P2 F4-P4 F6-P6 F8-P8 Fp1-O1 Fpz-Oz Fp2-O2 AF3-CB1 AF4-CB2"
    ).split()
)
Positions = list[tuple[int, int]]


class DifferentialAsymmetry(Statistics):
    """The seven statistics of a pair's first electrode, less those of its second."""

    paired = True


class RationalAsymmetry(Family):
    """The band power of a pair's first electrode over that of its second."""

    paired = True

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.measures = [Measure("ratio", name) for name, _, _ in grid.all_bands]
        self.remarks = [*grid.window_remarks(), *grid.band_remarks((*self.settings.bands, *self.settings.extra_bands))]
        self._weights = power_weights(grid, grid.all_bands, self.settings.stft_power)

    def values(self, signals: Signals) -> np.ndarray:
        return (signals.density @ self._weights).mean(axis=1)

    def contrast(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first / self.floored(second)


def find_pairs(settings: Settings, channels: Sequence[str]) -> tuple[Positions, list[str]]:
    """The positions in ``channels`` of each pair, and remarks on the usual pairs that the montage lacks."""
    pairs: Positions = []
    remarks = []
    for key, usual in (("left_right", _mirror_images), ("front_back", _front_and_back)):
        if (named := getattr(settings, key)) is None:
            found, said = usual(channels)
            pairs += found
            remarks += said
        else:
            positions = (find_channels(pair, channels, "The data", key) for pair in named)
            pairs += [(first, second) for first, second in positions]
    return list(dict.fromkeys(pairs)), remarks


def _mirror_images(channels: Sequence[str]) -> tuple[Positions, list[str]]:
    places = [grid_place(name) for name in channels]
    pairs = [
        (left, places.index((-place[0], place[1])))
        for left, place in enumerate(places)
        if place and place[0] < 0 and (-place[0], place[1]) in places
    ]
    return pairs, [] if pairs else ["No two channels are mirror images by name, so there is no left-right asymmetry."]


def _front_and_back(channels: Sequence[str]) -> tuple[Positions, list[str]]:
    position = {grid_place(name): index for index, name in enumerate(channels)}
    places = [tuple(map(grid_place, pair)) for pair in FRONT_BACK]
    pairs = [(position[front], position[back]) for front, back in places if front in position and back in position]
    remark = f"The montage has {len(pairs) or 'none'} of the {len(FRONT_BACK)} front-back pairs."
    return pairs, [remark] if len(pairs) < len(FRONT_BACK) else []
