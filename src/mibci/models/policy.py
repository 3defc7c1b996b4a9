"""From a run of window probabilities to commands."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mibci.errors import InputError, check_choice, check_integer, check_number, listing, nearest

CONFIDENCES = ("probability", "margin")
_IDLE = re.compile(r"rest|idle|nc|no[\W_]?control|non[\W_]?target", re.IGNORECASE)


def idle_classes(classes: Sequence[str]) -> tuple[str, ...]:
    """Those whose name says that the user wants no command."""
    return tuple(name for name in classes if _IDLE.fullmatch(name))


class Decision(NamedTuple):
    """label: ``None`` is no-control. command: the label, when the policy lets it act."""

    label: str | None
    confidence: float
    command: str | None


@dataclass(frozen=True, kw_only=True)
class Policy:
    """A window is no-control if its confidence is under ``threshold``, an ``idle`` class wins, or the best two tie.

    confidence: the best ``probability`` a, or its ``margin`` (a - b) / a over the second.
    agree: so many equal decisions in a row make a command. No-control breaks a row, and a command starts a new one.
    refractory: seconds after a command in which decisions do not count.
    ignore: classes that cannot win; the others' probabilities are scaled up to 1.
    """

    threshold: float = 0.0
    confidence: str = "probability"
    agree: int = 1
    refractory: float = 0.0
    idle: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0, 1)
        check_choice("confidence", self.confidence, CONFIDENCES)
        check_integer("agree", self.agree, 1)
        check_number("refractory", self.refractory, 0)

    def __str__(self) -> str:
        rules = [f"{self.agree} agreeing decisions" if self.agree > 1 else "one decision"]
        rules += [f"a {self.confidence} of at least {self.threshold:g}"] if self.threshold else []
        rules += [f"{self.refractory:g} s since the last command"] if self.refractory else []
        idle = f" No-control: {listing(self.idle)}." if self.idle else ""
        return f"A command needs {' and '.join(rules)}.{idle}"

    def start(self, classes: Sequence[str]) -> "Commander":
        for name in (*self.idle, *self.ignore):
            if name not in classes:
                raise InputError(f"There is no class {name}.{nearest(name, classes)}\nChoose from: {listing(classes)}.")
        if set(classes) <= {*self.idle, *self.ignore}:
            raise InputError("Every class is idle or ignored, so no command could be given.\nLeave one out.")
        return Commander(self, tuple(classes))


class Commander:
    """A policy at work on one stream."""

    def __init__(self, policy: Policy, classes: tuple[str, ...]) -> None:
        self.policy, self.classes = policy, classes
        self._allowed = np.array([name not in policy.ignore for name in classes])
        self._last_command = -math.inf
        self.reset()

    def reset(self) -> None:
        """Forget the decisions before a fault. A refractory period runs on."""
        self._label: str | None = None
        self._count = 0

    def update(self, probabilities: np.ndarray, time: float) -> Decision:
        """time: of the window's end, in seconds."""
        label, confidence = self._decide(np.asarray(probabilities, dtype=float) * self._allowed)
        if label is None or time - self._last_command < self.policy.refractory - 1e-9:
            self.reset()
            return Decision(label, confidence, None)
        self._label, self._count = label, self._count + 1 if label == self._label else 1
        if self._count < self.policy.agree:
            return Decision(label, confidence, None)
        self.reset()
        self._last_command = time
        return Decision(label, confidence, label)

    def _decide(self, scores: np.ndarray) -> tuple[str | None, float]:
        if not (np.isfinite(scores).all() and scores.max() > 0):
            return None, 0.0
        second, best = np.sort(scores)[-2:]
        confidence = float((best - second) / best if self.policy.confidence == "margin" else best / scores.sum())
        label = self.classes[int(scores.argmax())]
        silent = best == second or confidence < self.policy.threshold or label in self.policy.idle
        return None if silent else label, confidence
