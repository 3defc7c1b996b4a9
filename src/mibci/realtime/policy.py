"""From a run of window probabilities to commands."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mibci.errors import InputError, check_choice, check_integer, check_number, listing, nearest
from mibci.models.frozen.model import FrozenModel

MODES = ("asynchronous", "engaged")
STEP, AGREE, REFRACTORY = 0.5, 3, 0.0
CONFIDENCES = ("probability", "margin")
THRESHOLDS = {"probability": 0.6, "margin": 0.2}
_IDLE = re.compile(r"rest|idle|nc|no[\W_]?control|non[\W_]?target", re.IGNORECASE)


def idle_classes(classes: Sequence[str]) -> tuple[str, ...]:
    """Those whose name says that the user wants no command."""
    return tuple(name for name in classes if _IDLE.fullmatch(name))


class Decision(NamedTuple):
    """What a policy makes of one window.

    Parameters
    ----------
    label : str or None
        The class, or None for no-control.
    confidence : float
        By the policy's measure, from 0 to 1.
    command : str or None
        The label, when the policy lets it act.
    """

    label: str | None
    confidence: float
    command: str | None


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The rule that turns window probabilities into commands.

    A window is no-control if its confidence is under ``threshold``, an ``idle`` class wins, or the best two tie.

    Parameters
    ----------
    threshold : float, default=0.0
        The least confidence, from 0 to 1.
    confidence : {"probability", "margin"}, default="probability"
        The best probability a, or its margin (a - b) / a over the second.
    agree : int, default=1
        So many equal decisions in a row make a command. No-control breaks a row, and a command starts a new one.
    refractory : float, default=0.0
        Seconds after a command in which decisions do not count.
    idle : tuple of str, default=()
        Classes that mean no-control.
    ignore : tuple of str, default=()
        Classes that cannot win. The others' probabilities are scaled up to 1.
    repeat : float, default=0.0
        Seconds after a command in which its class does not count for as long as it is held, which is until a window
        gives anything else.
    """

    threshold: float = 0.0
    confidence: str = "probability"
    agree: int = 1
    refractory: float = 0.0
    idle: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    repeat: float = 0.0

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0, 1)
        check_choice("confidence", self.confidence, CONFIDENCES)
        check_integer("agree", self.agree, 1)
        check_number("refractory", self.refractory, 0)
        check_number("repeat", self.repeat, 0)

    def __str__(self) -> str:
        rules = [f"{self.agree} agreeing decisions" if self.agree > 1 else "one decision"]
        rules += [f"a {self.confidence} of at least {self.threshold:g}"] if self.threshold else []
        rules += [f"{self.refractory:g} s since the last command"] if self.refractory else []
        idle = f" No-control: {listing(self.idle)}." if self.idle else ""
        held = f" A class that is held counts again after {self.repeat:g} s." if self.repeat > self.refractory else ""
        return f"A command needs {' and '.join(rules)}.{held}{idle}"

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
        self._held: str | None = None
        self.reset()

    def reset(self) -> None:
        """Forget the decisions before a fault. A refractory period runs on, and a held class stays held."""
        self._label: str | None = None
        self._count = 0

    def update(self, probabilities: np.ndarray, time: float) -> Decision:
        """Decide on a window's probabilities, of shape (n_classes,). ``time`` is that of its end, in seconds."""
        label, confidence = self._decide(np.asarray(probabilities, dtype=float) * self._allowed)
        if label != self._held:
            self._held = None
        pause = max(self.policy.refractory, 0.0 if self._held is None else self.policy.repeat)
        if label is None or time - self._last_command < pause - 1e-9:
            self.reset()
            return Decision(label, confidence, None)
        self._label, self._count = label, self._count + 1 if label == self._label else 1
        if self._count < self.policy.agree:
            return Decision(label, confidence, None)
        self.reset()
        self._last_command, self._held = time, label
        return Decision(label, confidence, label)

    def _decide(self, scores: np.ndarray) -> tuple[str | None, float]:
        if not (np.isfinite(scores).all() and scores.max() > 0):
            return None, 0.0
        second, best = np.sort(scores)[-2:]
        confidence = float((best - second) / best if self.policy.confidence == "margin" else best / scores.sum())
        label = self.classes[int(scores.argmax())]
        silent = best == second or confidence < self.policy.threshold or label in self.policy.idle
        return None if silent else label, confidence


def live_policy(
    model: FrozenModel,
    mode: str = "asynchronous",
    threshold: float | None = None,
    confidence: str | None = None,
    agree: int = AGREE,
    refractory: float = REFRACTORY,
    idle: Sequence[str] | None = None,
) -> tuple[FrozenModel, Policy]:
    """The model to run live, and its policy.

    Parameters
    ----------
    model : FrozenModel
    mode : {"asynchronous", "engaged"}, default="asynchronous"
        The engaged mode has no no-control: the best command always wins.
    threshold : float, optional
        Replaces a model's own rule for no-control. A model without one gets that of ``THRESHOLDS`` by default.
    confidence : {"probability", "margin"}, optional
        By default the measure that the model asks for, or else the probability.
    agree : int, default=3
        As in ``Policy``.
    refractory : float, default=0.0
        As in ``Policy``, in seconds.
    idle : sequence of str, optional
        By default the classes that the model or their names mark as no-control.

    Returns
    -------
    model : FrozenModel
        Without its own threshold, where that is replaced.
    policy : Policy
    """
    engaged = check_choice("mode", mode, MODES) == "engaged"
    if engaged and threshold:
        raise InputError("The engaged mode has no no-control, and so no threshold.\nLeave out one of the two.")
    predictors = model.predictors
    resting = [model.classes[label] for predictor in predictors for label in predictor.idle_labels]
    suited = next(filter(None, (predictor.confidence_measure for predictor in predictors)), "probability")
    idle = tuple(dict.fromkeys((*idle_classes(model.classes), *resting) if idle is None else idle))
    confidence = check_choice("confidence", confidence or suited, THRESHOLDS)
    if engaged or threshold is not None:
        pairs = zip(model.parts, predictors, strict=True)
        model = replace(model, parts=tuple(replace(part, predictor=own.without_threshold()) for part, own in pairs))
    elif any(predictor.decides_no_control for predictor in predictors):
        threshold = 0.0
    else:
        threshold = THRESHOLDS[confidence]
    policy = Policy(threshold=threshold or 0.0, confidence=confidence, agree=agree, refractory=refractory)
    return model, replace(policy, ignore=idle) if engaged else replace(policy, idle=idle)
