import numpy as np
import pytest

from mibci.data.preprocessing import Preprocessing
from mibci.data.ssvep import Roles
from mibci.data.views import View
from mibci.errors import InputError
from mibci.models.frozen.model import FrozenModel, FrozenPart
from mibci.models.ssvep.control import Control
from mibci.realtime.policy import Policy, live_policy

SCORES = {"A": [0.9, 0.1, 0], "B": [0.1, 0.9, 0], "r": [0.3, 0.1, 0.6], "?": [0.4, 0.3, 0.3], "=": [0.5, 0.5, 0]}


def commands(letters, **settings):
    commander = Policy(**settings).start(("A", "B", "rest"))
    return "".join(commander.update(SCORES[letter], time).command or "." for time, letter in enumerate(letters))


@pytest.mark.parametrize(
    ("letters", "settings", "expected"),
    [
        ("AAAAABBA", {"agree": 2}, ".A.A..B."),
        ("A?AArAA", {"agree": 2, "threshold": 0.5, "idle": ("rest",)}, "...A..A"),
        ("AAAAAAAA", {"agree": 2, "refractory": 2}, ".A..A..A"),
        ("ABABA", {"refractory": 3}, "A..B."),
        ("AAAAAAA", {"refractory": 2, "repeat": 5}, "A....A."),
        ("A=AABB", {"refractory": 2, "repeat": 5}, "A.A.B."),
        ("=?", {}, ".A"),
        ("r?", {"ignore": ("rest",), "threshold": 0.7}, "A."),
        ("?A", {"confidence": "margin", "threshold": 0.3}, ".A"),
    ],
)
def test_commands_follow_the_rules(letters, settings, expected):
    assert commands(letters, **settings) == expected


def test_a_fault_clears_the_row_but_not_the_refractory_period():
    commander = Policy(agree=2, refractory=5).start(("A", "B", "rest"))
    given = []
    for time in range(10):
        if time in (3, 7):
            commander.reset()
        given += [time] * bool(commander.update(SCORES["A"], time).command)
    assert given == [1, 8]
    assert commander.update([np.nan, 1, 0], 99) == (None, 0, None)


def test_an_unknown_idle_class_is_refused():
    with pytest.raises(InputError, match="Did you mean rest"):
        Policy(idle=("rset",)).start(("A", "rest"))


def flicker_decision(scores, resting, calibrated, **chosen):
    classes = ("6", "7", "8", "9", *["looking away"] * resting)
    roles = Roles(len(classes), (0, 1, 2, 3), (6, 7, 8, 9), 4 if resting else None)
    control = Control(roles=roles, shape=(4,), threshold=calibrated)
    model = FrozenModel(parts=(FrozenPart(View(Preprocessing()), control),), classes=classes, tmin=0, seconds=4)
    model, policy = live_policy(model, **chosen)
    assert (policy.agree, policy.refractory) == (3, 0)
    return policy.start(classes).update(model.parts[0].predictor.probabilities([[10, 0, *scores]])[0], 4)


@pytest.mark.parametrize(
    ("resting", "calibrated", "chosen", "label"),
    [
        (False, None, {}, "8"),
        (False, None, {"threshold": 0.3}, None),
        (True, 0.2, {}, "8"),
        (True, 0.3, {}, None),
        (True, 0.3, {"threshold": 0.2}, "8"),
        (True, 0.3, {"mode": "engaged"}, "8"),
        (False, 0.3, {"mode": "engaged"}, "8"),
    ],
)
def test_flicker_goes_by_the_margin_of_its_scores(resting, calibrated, chosen, label):
    decision = flicker_decision([0, 0.6, 0.8, 0], resting, calibrated, **chosen)
    assert decision.label == label
    assert label is None or decision.confidence == pytest.approx(0.25)


def test_flicker_without_a_calibrated_threshold_needs_a_margin_of_a_fifth():
    assert flicker_decision([0, 0.65, 0.8, 0], False, None).label is None
    assert flicker_decision([0, 0.65, 0.8, 0], True, 0.1).label == "8"
