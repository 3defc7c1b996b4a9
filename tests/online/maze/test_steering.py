from types import SimpleNamespace

import pytest
from online.maze.route import ROUTE

from mibci.data.ssvep import find_roles
from mibci.errors import InputError
from mibci.online.maze.steering import Steering, find_moves

MOVES = {name: name for name in ("up", "right", "down", "left")} | {"closed": "undo"}
IMAGERY = ("feet", "left_hand", "right_hand", "tongue")


def test_targets_go_by_name_or_else_by_rising_frequency():
    named = ("Down", "Left", "Right", "Up", "closed")
    roles = find_roles(named, {"Down": 6, "Left": 7, "Right": 8, "Up": 9})
    assert find_moves(named, roles) == {"Up": "up", "Right": "right", "Down": "down", "Left": "left", "closed": "undo"}
    numbered = ("10", "12", "6", "7.5", "rest")
    assert find_moves(numbered, find_roles(numbered, {})) == {"6": "up", "7.5": "right", "10": "down", "12": "left"}


def test_any_four_classes_can_be_chosen():
    chosen = ["tongue", "right_hand", "feet", "left_hand"]
    assert list(find_moves(IMAGERY, None, chosen).items())[::3] == [("tongue", "up"), ("left_hand", "left")]


@pytest.mark.parametrize(
    ("chosen", "message"), [(None, "needs a class for each"), (["feet"] * 4, "different"), (["foot"], "is not known")]
)
def test_classes_that_cannot_steer_are_refused(chosen, message):
    with pytest.raises(InputError, match=message):
        find_moves(IMAGERY, None, chosen)


def test_the_clock_runs_from_start_to_the_goal_without_pauses():
    stage = SimpleNamespace(running=False, fault=None)
    steering = Steering(MOVES, stage, window=4)
    steering.decided(10, "down")
    stage.running = True
    steering.decided(13.5, "down")
    assert steering.game.moves == 0
    steering.decided(14, "down")
    assert (stage.scene.red, stage.scene.lit) == (2, True)
    steering.decided(15, None)
    assert stage.scene.red is None
    stage.running = False
    steering.decided(100, "closed")
    stage.running = True
    for second, command in enumerate(["closed", *ROUTE, "closed"], 104):
        steering.decided(second, command)
    assert (steering.outcome, steering.counts) == ("Finished in 44.0 s", "Moves: 36, undos: 1, blocked: 0")
    assert not stage.scene.lit
