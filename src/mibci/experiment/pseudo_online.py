"""A fold's test recordings through the decoder and policy of the live loop, for ``protocol=pseudo_online``."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from mibci.analysis.commands import Event, Period, Tally, judge, periods, tally
from mibci.data.dataset import Dataset
from mibci.data.epoching import labelled_cues
from mibci.data.fold import Fold, FoldData
from mibci.data.piece import Piece
from mibci.data.preprocessing import Preprocessing
from mibci.errors import InputError, check_choice, check_integer, check_number, check_positive
from mibci.experiment.freezing import freeze
from mibci.models.base import Estimator
from mibci.models.frozen.model import FrozenModel
from mibci.protocols.pseudo_online import PseudoOnline
from mibci.realtime.policy import MODES, THRESHOLDS, Policy, live_policy
from mibci.realtime.sliding import SlidingDecoder, Window, check_step, decode_recording
from mibci.results.record import COUNTS, FIGURES, Rows


def check(protocol: PseudoOnline, dataset: Dataset, parts: list[tuple[Estimator, Preprocessing]]) -> list[str]:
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
        if type(decoder).portable is Estimator.portable:
            raise InputError(
                f"protocol=pseudo_online cannot run {type(decoder).__name__} on a sliding window.\n"
                "Give it a portable method; see docs/extending.md."
            )
    _check_policy(protocol, dataset.classes)
    ahead = any(recipe.looks_ahead(piece.sfreq) for _, recipe in parts for piece in dataset.pieces)
    remark = "preprocess.causal=false trains on a filter that sees later samples, which the stream cannot."
    return [remark] if ahead else []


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
    _policy(protocol, FrozenModel(parts=(), classes=classes, tmin=0, seconds=0))[1].start(classes)


def _idle(protocol: PseudoOnline) -> list[str] | None:
    idle = protocol.idle
    return None if idle is None else [str(name) for name in (idle if isinstance(idle, list | tuple) else [idle])]


def _policy(p: PseudoOnline, model: FrozenModel) -> tuple[FrozenModel, Policy]:
    return live_policy(model, p.mode, p.threshold, p.confidence, p.agree, p.refractory, _idle(p))


def stream(protocol: PseudoOnline, decoder: Estimator, data: FoldData, dataset: Dataset) -> dict[str, Rows]:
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
    return {
        "pseudo_online": [[*map(_stored, figures), len(wanted), *(_stored(getattr(total, name)) for name in COUNTS)]],
        "commands": rows,
    }


def _stored(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else round(value, 6)


def _streams(dataset: Dataset, fold: Fold) -> Iterator[tuple[Piece, int]]:
    """Each test recording, and its first sample after all training trials."""
    numbers, stops = dataset.table["recording"].to_numpy(), dataset.table["stop"].to_numpy()
    for number in np.unique(numbers[fold.test]):
        piece, earlier = dataset.pieces[number], np.union1d(fold.known, fold.rejected)
        yield piece, round(stops[earlier[numbers[earlier] == number]].max(initial=0) * piece.sfreq)


def _score(
    protocol: PseudoOnline, model: FrozenModel, policy: Policy, wanted: Collection[str], piece: Piece, first: int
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
    recording, rule = piece.recording, piece.epoching
    tmin, tmax = rule.default_span if rule.tmax is None else (rule.tmin or 0.0, rule.tmax)
    slack, marked = 0.5 / recording.sfreq, labelled_cues(recording, piece.entry, rule)[0]
    cues = [(sample / recording.sfreq, name) for sample, name in marked if name in wanted]
    found = periods([cue for cue in cues if cue[0] + tmin >= start - slack], tmin, tmax, tolerance)
    whole = [period for period in found if period.cue + tmax <= recording.n_times / recording.sfreq + slack]
    return whole, min((period.opens for period in found[len(whole) :]), default=math.inf)
