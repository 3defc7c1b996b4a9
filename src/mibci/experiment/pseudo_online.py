"""A fold's test recordings through the decoder and policy of the live loop, for ``protocol=pseudo_online``."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from mibci.analysis.commands import FIGURES, Event, Period, Tally, judge, periods, tally
from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.piece import Piece
from mibci.data.preprocessing import Recipe
from mibci.data.recording import marker_key
from mibci.errors import InputError, check_choice, check_integer, check_number, check_positive
from mibci.experiment.freezing import freeze
from mibci.experiment.record import Rows
from mibci.models import Decoder
from mibci.models.live_policy import MODES, THRESHOLDS, live_policy
from mibci.models.policy import Policy
from mibci.models.portable import Model
from mibci.models.recorded import decode_recording
from mibci.models.sliding import SlidingDecoder, Window, check_step
from mibci.protocols.pseudo_online import PseudoOnline


def check(protocol: PseudoOnline, dataset: Dataset, parts: list[tuple[Decoder, Recipe]]) -> list[str]:
    """Raise InputError for what would make every fold fail. Returns remarks for the user."""
    for piece in dataset.pieces:
        if piece.entry.label is not None or piece.facts["ready_cut"]:
            cause = "has ready-cut trials" if piece.facts["ready_cut"] else "has one class throughout"
            raise InputError(
                f"protocol=pseudo_online needs continuous recordings with markers, but {piece.entry.name} {cause}.\n"
                "Choose another protocol."
            )
        check_step(check_positive("protocol.step", protocol.step), piece.sfreq)
    for decoder, _ in parts:
        if type(decoder).portable is Decoder.portable:
            raise InputError(
                f"protocol=pseudo_online cannot run {type(decoder).__name__} on a sliding window.\n"
                "Give it a portable method; see docs/extending.md."
            )
    _check_policy(protocol, dataset.classes)
    ahead = any(recipe.looks_ahead(piece.sfreq) for _, recipe in parts for piece in dataset.pieces)
    return ["preprocess.causal=false trains on a filter that sees later samples, which the stream cannot."] * ahead


def _check_policy(protocol: PseudoOnline, classes: tuple[str, ...]) -> None:
    check_choice("protocol.mode", protocol.mode, MODES)
    check_integer("protocol.agree", protocol.agree, 1)
    check_number("protocol.refractory", protocol.refractory, 0)
    check_number("protocol.tolerance", protocol.tolerance, 0)
    if protocol.threshold is not None:
        check_number("protocol.threshold", protocol.threshold, 0, 1)
    if protocol.confidence is not None:
        check_choice("protocol.confidence", protocol.confidence, THRESHOLDS)
    for name in _idle(protocol) or ():
        check_choice("protocol.idle", name, classes)
    _policy(protocol, Model(parts=(), classes=classes, tmin=0, seconds=0))[1].start(classes)


def _idle(protocol: PseudoOnline) -> list[str] | None:
    idle = protocol.idle
    return None if idle is None else [str(name) for name in (idle if isinstance(idle, list | tuple) else [idle])]


def _policy(p: PseudoOnline, model: Model) -> tuple[Model, Policy]:
    return live_policy(model, p.mode, p.threshold, p.confidence, p.agree, p.refractory, _idle(p))


def stream(protocol: PseudoOnline, decoder: Decoder, data: TrialDataModule, dataset: Dataset) -> dict[str, Rows]:
    """The fold's rows of ``pseudo_online.csv`` and ``commands.csv``, without their subject and fold."""
    model, policy = _policy(protocol, freeze(decoder, data, dataset))
    wanted = [name for name in model.classes if name not in (*policy.idle, *policy.ignore)]
    tallies = []
    rows: Rows = []
    for piece, first in _streams(dataset, data.fold):
        try:
            events, counts = _score(protocol, model, policy, wanted, piece, first)
        finally:
            piece.release()
        tallies.append(counts)
        for event in events:
            cells = (cell if isinstance(cell, str) else _stored(cell) for cell in event)
            rows.append([piece.entry.session, piece.entry.run, *cells])
    total = Tally._make(map(sum, zip(*tallies, strict=True)))
    figures = map(total.figures(len(wanted)).get, FIGURES)
    return {"pseudo_online": [[*map(_stored, figures), len(wanted), *map(_stored, total)]], "commands": rows}


def _stored(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else round(value, 6)


def _streams(dataset: Dataset, fold: Fold) -> Iterator[tuple[Piece, int]]:
    """Each test recording, and its first sample after all training trials."""
    numbers, stops = dataset.table["recording"].to_numpy(), dataset.table["stop"].to_numpy()
    for number in np.unique(numbers[fold.test]):
        piece = dataset.pieces[number]
        yield piece, round(stops[fold.known[numbers[fold.known] == number]].max(initial=0) * piece.sfreq)


def _score(
    protocol: PseudoOnline, model: Model, policy: Policy, wanted: Collection[str], piece: Piece, first: int
) -> tuple[list[Event], Tally]:
    recording, sfreq = piece.recording, piece.sfreq
    decoder = SlidingDecoder(model, recording.channels, sfreq, protocol.step, piece.entry.name)
    asked, end = _asked(piece, wanted, first / sfreq, protocol.tolerance)
    windows = [window for window in decode_recording(decoder, recording, first) if window.end / sfreq <= end]
    events = judge(list(_commands(windows, policy, model.classes, sfreq)), asked)
    watched: list[tuple[float, float]] = []
    for window in windows:
        began = window.end / sfreq - protocol.step if window.fresh else watched.pop()[0]
        watched.append((began, window.end / sfreq))
    return events, tally(events, asked, watched)


def _commands(
    windows: list[Window], policy: Policy, classes: tuple[str, ...], sfreq: float
) -> Iterator[tuple[float, str]]:
    commander = policy.start(classes)
    for window in windows:
        if window.fresh:
            commander.reset()
        if (command := commander.update(window.probabilities, window.end / sfreq).command) is not None:
            yield window.end / sfreq, command


def _asked(piece: Piece, wanted: Collection[str], start: float, tolerance: float) -> tuple[list[Period], float]:
    """The periods of the trials after ``start``, and when scoring ends: where the recording cuts a trial short.

    They come from the markers and not from the trial table, since a trial that ``data.reject`` drops was still asked.
    """
    recording, rule, events = piece.recording, piece.cutting, piece.cutting.events_of(piece.entry)
    tmin, tmax = rule.default_span if rule.tmax is None else (rule.tmin or 0.0, rule.tmax)
    slack, keys = 0.5 / recording.sfreq, ((sample, marker_key(name, events)) for sample, name in recording.markers)
    cues = {sample / recording.sfreq: events[key] for sample, key in keys if key and events[key] in wanted}.items()
    found = periods([cue for cue in cues if cue[0] + tmin >= start - slack], tmin, tmax, tolerance)
    whole = [period for period in found if period.cue + tmax <= recording.n_times / recording.sfreq + slack]
    return whole, min((period.opens for period in found[len(whole) :]), default=math.inf)
