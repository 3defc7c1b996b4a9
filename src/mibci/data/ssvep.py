"""What each class of an SSVEP study stands for: a flickering target, no-control, or closed eyes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mibci.data.recording import marker_text
from mibci.errors import InputError, check_positive, listing

NO_CONTROL, EYES_CLOSED = "no_control", "eyes_closed"
_RESTING = re.compile(r"rest|idle|nc|no[\W_]?control", re.IGNORECASE)
_CLOSED = re.compile(r"(eyes?[\W_]?)?closed|closed[\W_]?eyes?", re.IGNORECASE)
_HERTZ = re.compile(r"(\d+(?:\.\d+)?)[ _]?(?:hz)?", re.IGNORECASE)
_EXAMPLE = "as in 'data.frequencies={left:13,right:17,rest:null}'"


@dataclass(frozen=True)
class Roles:
    """Places in the study's list of classes.

    Attributes
    ----------
    n_classes : int
        The length of that list.
    targets : tuple of int
        The classes that are flickering targets.
    frequencies : tuple of float
        The stimulus frequency of each target, in Hz.
    no_control, eyes_closed : int or None
        Those classes, if the study has them.
    """

    n_classes: int
    targets: tuple[int, ...]
    frequencies: tuple[float, ...]
    no_control: int | None = None
    eyes_closed: int | None = None


def check_frequencies(frequencies: Any) -> dict[str, float | None]:
    """``data.frequencies`` by class name."""
    if frequencies is None:
        return {}
    if not isinstance(frequencies, Mapping):
        raise InputError(f"data.frequencies must map classes to Hz, not {frequencies!r}.\nWrite it {_EXAMPLE}.")
    return {
        marker_text(name): None if hertz is None else check_positive(f"data.frequencies.{name}", hertz)
        for name, hertz in frequencies.items()
    }


def find_roles(classes: Sequence[str], frequencies: Mapping[str, float | None]) -> Roles:
    """A class that ``frequencies`` lacks goes by its name: ``13Hz``, ``13``, ``rest`` or ``eyes_closed``."""
    hertz: dict[int, float] = {}
    resting, closed, unknown = [], [], []
    for label, name in enumerate(classes):
        if given := frequencies.get(marker_text(name)):
            hertz[label] = given
        elif _CLOSED.fullmatch(name):
            closed.append(label)
        elif marker_text(name) in frequencies or _RESTING.fullmatch(name):
            resting.append(label)
        elif not frequencies and (number := _HERTZ.fullmatch(name)) and float(number[1]):
            hertz[label] = float(number[1])
        else:
            unknown.append(name)
    if unknown or not hertz:
        has = f" It names {listing(frequencies)}." if frequencies else ""
        raise InputError(
            "An SSVEP model needs each class's stimulus frequency, and data.frequencies has none for "
            f"{listing(unknown or classes)}.{has}\nFor SSVEP recordings, give it in Hz, or null for no-control, "
            f"{_EXAMPLE}. To try the model, use data=simulated_ssvep."
        )
    for what, labels in (("no-control", resting), ("closed eyes", closed)):
        if len(labels) > 1:
            raise InputError(
                f"The classes {listing(classes[label] for label in labels)} all stand for {what}.\n"
                "Map their markers to one class in data.events."
            )
    return Roles(len(classes), tuple(hertz), tuple(hertz.values()), next(iter(resting), None), next(iter(closed), None))
