import numpy as np
import pytest

from mibci.errors import InputError
from mibci.online.lsl.layout import Channel, StreamLayout
from mibci.online.vetoes import Thresholds, Vetoes, motion_rows

NAN = np.nan


def watching(sensors, used=("O1", "O2"), **thresholds):
    """Vetoes that have seen 2 s at 100 Hz, in which each sensor repeats its pattern."""
    channels = (Channel("O1"), Channel("O2"), Channel("T7"), *(Channel(name, "Misc", "") for name in sensors))
    vetoes = Vetoes(Thresholds(**thresholds), StreamLayout(name="s", sfreq=100, channels=channels), used, 2)
    vetoes.add(np.array([np.resize(pattern, 200) for pattern in (0, 0, 0, *sensors.values())], float))
    return vetoes


@pytest.mark.parametrize(
    ("sensors", "thresholds", "reason"),
    [
        ({"CQ.O1": 2, "CQ.T7": 0}, {"min_contact": "fair"}, None),
        ({"CQ.O1": 2, "O2_quality": [4, 3]}, {"min_contact": "good"}, "Poor contact: O1 (2), O2 (3)"),
        ({"CQ.O1": 0, "CQ.T7": 1}, {"min_contact": "fair", "contact_channels": ("t7",)}, "Poor contact: T7 (1)"),
        ({"HSI_O1": 2}, {"min_contact": "fair"}, None),
        ({"HSI_O1": [1, 4]}, {"min_contact": "fair"}, "Poor contact: O1 (4)"),
        ({"HSI_O1": 2}, {"min_contact": 1.0}, "Poor contact: O1 (2)"),
        ({"ContactQuality": 75}, {"min_contact": 80.0}, "Poor contact: ContactQuality (75)"),
        ({"CQ.O1": [4] + [NAN] * 49}, {"min_contact": "good"}, None),
        ({"CQ.O1": NAN}, {"min_contact": "fair"}, "Poor contact: O1 (no reading)"),
        ({"CQ.O1": 0, "AccX": [0, 9, 1]}, {}, None),
        ({"AccX": [1, 1.25], "AccY": 0}, {"max_motion": 0.25}, None),
        ({"AccX": 1, "AccY": [0, 0.3]}, {"max_motion": 0.25}, "Movement: AccY (0.3)"),
        ({"AccX": [1] + [0] * 9}, {"max_motion": 0.25}, None),
        ({"AccX": [1] + [0] * 49}, {"max_motion": 0.25}, "Movement: AccX (1)"),
        ({"AccX": 0}, {"max_motion": 0.25}, None),
        ({"AccX": [1, NAN, 1.5]}, {"max_motion": 0.25}, "Movement: AccX (0.5)"),
        ({"AccX": NAN}, {"max_motion": 0.25}, "Movement: AccX (no reading)"),
        ({"Aux1": [1, 2]}, {"max_motion": 0.25, "motion_channels": ("aux1",)}, "Movement: Aux1 (1)"),
    ],
)
def test_a_veto_follows_the_headsets_own_scale(sensors, thresholds, reason):
    veto = watching(sensors, **thresholds).check()
    assert (veto and veto.reason) == reason


@pytest.mark.parametrize(
    ("sensors", "thresholds", "message"),
    [
        ({"CQ.T7": 4}, {"min_contact": "fair"}, "no contact quality for O1, O2"),
        ({"CQ.O1": 4}, {"min_contact": "fair", "contact_channels": ("O1", "O2")}, "no contact quality for O2"),
        ({"CQ.O1": 4}, {"min_contact": "fair", "contact_channels": ("Oz",)}, "no channel Oz"),
        ({"CQ.Overall": 100}, {"min_contact": "fair"}, "Give --min-contact a number"),
        ({"GyroX": 0}, {"max_motion": 1}, "no accelerometer"),
    ],
)
def test_a_threshold_that_the_stream_cannot_honour_is_refused(sensors, thresholds, message):
    with pytest.raises(InputError, match=message):
        watching(sensors, **thresholds)


def test_what_is_not_watched_is_said():
    notes = " ".join(watching({"CQ.O1": 4, "AccX": 1}, min_contact="fair").notes)
    assert "no contact quality for O2" in notes
    assert "--max-motion lets it veto" in notes


def test_an_accelerometer_is_known_by_its_vendors_names():
    axes = ["Accelerometer_X", "Accel Channel 2", "MOT.AccY", "ACC_Z", "accx", "x_dir"]
    assert motion_rows([*axes, "Gyro_X", "accuracy", "AF3", "X"]) == list(range(len(axes)))
