"""Scoring the commands of a self-paced decoder against what the user was asked to do."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from mibci.analysis.metrics import transfer_rate
from mibci.results.record import FIGURES

HIT, WRONG, MISS, REPEAT, FALSE = "hit", "wrong", "miss", "repeat", "false"


class Period(NamedTuple):
    """The time in which a command answers a trial: after ``opens``, up to and with ``closes``. All in seconds."""

    cue: float
    opens: float
    closes: float
    label: str


class Event(NamedTuple):
    """A command, or a trial that got none. A miss has its period's end for a time; a false command has no period."""

    time: float
    cue: float | None
    label: str
    command: str
    outcome: str
    opens: float | None = None
    closes: float | None = None


class Tally(NamedTuple):
    """The counts and times of a stream. All are sums, so that those of several streams add up.

    Parameters
    ----------
    seconds : float
        The time in which a command was possible.
    rest_seconds : float
        The part of it outside every period.
    n_trials, hits, wrong, misses, repeats, false_commands : float
        The numbers of trials, and of events with each outcome.
    delay_seconds : float
        From cue to command, summed over the hits.
    """

    seconds: float
    rest_seconds: float
    n_trials: float
    hits: float
    wrong: float
    misses: float
    repeats: float
    false_commands: float
    delay_seconds: float

    def figures(self, n_classes: int) -> dict[str, float]:
        """The rates, for ``n_classes`` different commands. What is undefined is NaN."""
        answered = self.hits + self.wrong
        rate = transfer_rate(n_classes, self.hits / answered, self.seconds / answered) if answered else 0.0
        return {
            "hit_rate": _ratio(self.hits, self.n_trials),
            "wrong_rate": _ratio(self.wrong, self.n_trials),
            "miss_rate": _ratio(self.misses, self.n_trials),
            "false_per_minute": _ratio(60 * self.false_commands, self.rest_seconds),
            "delay": _ratio(self.delay_seconds, self.hits),
            "itr": rate if n_classes > 1 and self.n_trials else math.nan,
        }


def subject_figures(folds: pd.DataFrame) -> pd.DataFrame:
    """A row for each subject, from rows with ``subject``, ``seed``, ``n_classes`` and a tally. Seeds are averaged."""
    rows = []
    for (subject, _), own in folds.groupby(["subject", "seed"], sort=False):
        total = Tally._make(own[list(Tally._fields)].sum())
        rows.append({"subject": subject, **total._asdict(), **total.figures(int(own["n_classes"].iloc[0]))})
    return pd.DataFrame(rows, columns=["subject", *Tally._fields, *FIGURES]).groupby("subject", sort=False).mean()


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 1e-6 else math.nan


def periods(cues: Sequence[tuple[float, str]], tmin: float, tmax: float, tolerance: float) -> list[Period]:
    """For cues in order of time. No two overlap: the tolerance gives way to the next trial, and that to this one."""
    found: list[Period] = []
    for (cue, label), following in zip_longest(cues, cues[1:], fillvalue=(math.inf, "")):
        opens = max(cue + max(tmin, 0), found[-1].closes if found else -math.inf)
        closes = max(cue + tmax, min(cue + tmax + tolerance, following[0] + max(tmin, 0)))
        found.append(Period(cue, opens, closes, label))
    return found


def judge(commands: Sequence[tuple[float, str]], asked: Sequence[Period]) -> list[Event]:
    """A period's first command decides it, and later ones are repeats. A command in no period is false."""
    events, answered = [], set()
    for time, command in commands:
        period = next((period for period in asked if period.opens < time <= period.closes), None)
        if period is None:
            events.append(Event(time, None, "", command, FALSE))
            continue
        outcome = REPEAT if period in answered else HIT if command == period.label else WRONG
        events.append(Event(time, period.cue, period.label, command, outcome, period.opens, period.closes))
        answered.add(period)
    events += [Event(p.closes, p.cue, p.label, "", MISS, p.opens, p.closes) for p in asked if p not in answered]
    return sorted(events, key=lambda event: event.time)


def tally(events: Sequence[Event], asked: Sequence[Period], watched: Sequence[tuple[float, float]]) -> Tally:
    """Count the events. ``watched`` holds the spans, in seconds, in which the decoder gave decisions."""
    counts, seconds = Counter(event.outcome for event in events), sum(last - first for first, last in watched)
    busy = sum(max(min(last, p.closes) - max(first, p.opens), 0) for first, last in watched for p in asked)
    delays = (event.time - event.cue for event in events if event.outcome == HIT and event.cue is not None)
    outcomes = (counts[outcome] for outcome in (HIT, WRONG, MISS, REPEAT, FALSE))
    return Tally._make([seconds, max(seconds - busy, 0), len(asked), *outcomes, sum(delays)])
