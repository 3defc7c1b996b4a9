import pytest

from mibci.data.ssvep import Roles, check_frequencies, find_roles
from mibci.errors import InputError


@pytest.mark.parametrize(
    ("classes", "frequencies"),
    [
        (["rest", "b", "Eyes closed", "a"], {"a": 8.5, "b": 13, "unused": 20}),
        (["wait", "b", "closed", "a"], {"a": 8.5, "b": 13, "wait": None, "closed": None}),
        (["NC", "1", "eyes_closed", "2.0"], {1: 13, 2: 8.5}),
        (["no-control", "13 Hz", "eyes_closed", "8.50"], None),
    ],
)
def test_classes_go_by_the_config_and_then_by_their_names(classes, frequencies):
    assert find_roles(classes, check_frequencies(frequencies)) == Roles(4, (1, 3), (13, 8.5), 0, 2)


@pytest.mark.parametrize(
    ("classes", "frequencies", "message"),
    [
        (["left_hand", "right_hand"], {}, "has none for left_hand, right_hand"),
        (["left", "right"], {"left": 13, "rihgt": 17}, "has none for right. It names left, rihgt"),
        (["13", "17"], {"13": 13.2}, "has none for 17"),
        (["13", "17", "rest", "idle"], {}, "rest, idle all stand for no-control"),
    ],
)
def test_a_class_without_a_clear_role_is_refused(classes, frequencies, message):
    with pytest.raises(InputError, match=message):
        find_roles(classes, frequencies)
