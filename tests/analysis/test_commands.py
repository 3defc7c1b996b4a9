import math

import pandas as pd
import pytest

from mibci.analysis.commands import Period, Tally, judge, periods, subject_figures, tally


def test_a_session_worked_by_hand():
    asked = periods([(10, "a"), (20, "b"), (30, "a"), (40, "b")], tmin=0.5, tmax=3.5, tolerance=1)
    commands = [(5, "a"), (10.5, "a"), (12, "a"), (13, "b"), (24.5, "b"), (25, "b"), (31, "b"), (32, "a")]
    events = judge(commands, asked)
    outcomes = ["false", "false", "hit", "repeat", "hit", "false", "wrong", "repeat", "miss"]
    assert [event.outcome for event in events] == outcomes
    counts = tally(events, asked, [(0, 42), (50, 64)])
    assert counts == Tally(56, 56 - 3 * 4 - 1.5, 4, 2, 1, 1, 2, 3, 6.5)
    bits = 1 + 2 / 3 * math.log2(2 / 3) + 1 / 3 * math.log2(1 / 3)
    assert counts.figures(2) == pytest.approx(
        {
            "hit_rate": 0.5,
            "wrong_rate": 0.25,
            "miss_rate": 0.25,
            "false_per_minute": 3 / (42.5 / 60),
            "delay": 3.25,
            "itr": 3 * bits / (56 / 60),
        }
    )


def test_periods_never_overlap_or_open_before_the_cue():
    assert periods([(0, "a"), (2.5, "b"), (3, "a")], tmin=-0.2, tmax=2, tolerance=1) == [
        Period(0, 0, 2.5, "a"),
        Period(2.5, 2.5, 4.5, "b"),
        Period(3, 4.5, 6, "a"),
    ]


def test_what_cannot_be_known_is_not_a_number():
    silent = Tally(60, 0, 5, 0, 0, 5, 0, 0, 0).figures(2)
    assert [key for key, value in silent.items() if math.isnan(value)] == ["false_per_minute", "delay"]
    assert (silent["itr"], silent["miss_rate"]) == (0, 1)
    assert math.isnan(Tally(60, 10, 5, 5, 0, 0, 0, 0, 10).figures(1)["itr"])


def test_folds_are_summed_and_then_seeds_averaged():
    folds = [("1", 0, 60, 1), ("1", 0, 180, 1), ("1", 1, 240, 6), ("2", 0, 60, 3)]
    frame = pd.DataFrame(folds, columns=["subject", "seed", "rest_seconds", "false_commands"]).assign(n_classes=2)
    frame = frame.assign(**{name: 1 for name in Tally._fields if name not in frame})
    assert subject_figures(frame)["false_per_minute"].to_dict() == {"1": 1.0, "2": 3.0}
