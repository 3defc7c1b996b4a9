"""One run's model, fitted again under each ablation. Its predictions are stored in the run's folder as they come."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from mibci.analysis.comparison.grouping import group_by
from mibci.audit.case import Case, Design
from mibci.audit.explain import signal_parts
from mibci.audit.explain.ablation import Ablation, Scratch, ablated_dataset, ablated_job, has_window
from mibci.audit.explain.scores import Estimate, Scorer
from mibci.audit.explain.sentences import PartResult, sentences
from mibci.audit.explain.signal_parts import Range, SignalPart, band_of, region_of, span_of
from mibci.audit.refitting import chosen_folds
from mibci.data.cache import Cache
from mibci.data.dataset import Dataset
from mibci.data.fold import Fold
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout
from mibci.errors import InputError, describe, listing
from mibci.experiment.fitting import Fitter, checked_probabilities
from mibci.experiment.plan import Plan
from mibci.experiment.runner import WORKER_BYTES
from mibci.models.decisions import decide
from mibci.parallel import Killed, affordable_workers, can_fork, forked_map
from mibci.storage.atomic import write_json, write_text
from mibci.storage.digest import digest

FILE = "explain.json"
# Part of the name of each ablation's stored predictions. Raise it when a change to the code changes them.
REVISION = 1
# A run whose refits would take longer than this many seconds gets fewer folds, but not fewer than these.
BUDGET_SECONDS, FEWEST_FOLDS = 600.0, 5
# Up to this many samples, over all channels and recordings, stay in memory and are read only once.
IN_MEMORY_SAMPLES = 125_000_000
# The time to read, cut and filter one of those samples, roughly.
SECONDS_PER_SAMPLE = 6e-9
# A window before the model's own is tried if this share of the trials has it.
LEAST_SHARE = 0.8
SAVE_SECONDS = 2.0
_KILLED = "Its process was killed, most likely for lack of memory. Try fewer workers."


class Explainer:
    """The refits that explain one stored run.

    Parameters
    ----------
    plan : Plan
        Of a run with at least one fold done.
    n_folds : int, optional
        How many of its folds to refit. By default as many as ``BUDGET_SECONDS`` allows.

    Attributes
    ----------
    notes : list of str
        What could not be tried, and why.
    failures : dict of Ablation to str
        After ``fit``, why the model could not be fitted.
    """

    def __init__(self, plan: Plan, n_folds: int | None = None) -> None:
        self.plan, self.dataset, self._wanted = plan, plan.dataset, n_folds
        self.notes: list[str] = []
        self.failures: dict[Ablation, str] = {}
        self._records = {plan.folds[index]: record for index, record in plan.run.records().items() if record.ok}
        if not self._records:
            raise InputError(f"No fold of {plan.job.title} is done.\nSee mibci status for the reason.")
        self.dataset.index()
        self._design = Design(self.dataset.table)
        # What tuning chose on each fold's training trials is kept, and not searched for again.
        self._fitters = {
            fold: plan.fitter.variant(r.tuned) if r.tuned else plan.fitter for fold, r in self._records.items()
        }
        self._inputs_of = cache(self._find_inputs)
        self._inputs = list(dict.fromkeys(one for fitter in self._fitters.values() for one in self._inputs_of(fitter)))
        self._n_samples = sum(len(piece.eeg) * piece.facts["n_times"] for piece in self.dataset.pieces)
        self._in_memory = self._n_samples <= IN_MEMORY_SAMPLES
        self._has_control: dict[SignalPart, np.ndarray] = {}
        self.parts = self._parts()

    def _find_inputs(self, fitter: Fitter) -> list[tuple[Preprocessing, Layout]]:
        """What the model reads, or each of its members."""
        return [(recipe, self.dataset.layout(recipe)) for _, recipe in fitter.template.parts(fitter.job.recipe)]

    def _parts(self) -> list[SignalPart]:
        span = _hull([span_of(layout) for _, layout in self._inputs])
        band = _hull([band_of(recipe, layout) for recipe, layout in self._inputs])
        channels = list(dict.fromkeys(name for _, layout in self._inputs for name in layout.channels))
        parts = [*signal_parts.bands(band), *signal_parts.regions(channels)]
        if unplaced := [name for name in channels if region_of(name) is None]:
            self.notes.append(f"These channels have no 10-05 name, and so lie in no region: {listing(unplaced)}.")
        if any(piece.epoching.window for piece in self.dataset.pieces):
            self.notes.append("There is no profile over time, since data.window cuts the trials into windows.")
            return parts
        parts = [*self._recorded(signal_parts.windows(span)), *parts]
        if (sustained := signal_parts.sustained(span, band)) and self._leaves_something(Ablation(sustained, True)):
            parts.append(sustained)
        elif sustained and "central" in map(region_of, channels):
            self.notes.append("The model reads no central mu or beta activity after the first second.")
        return [part for part in parts if self._leaves_something(Ablation(part, True))]

    def _recorded(self, windows: list[SignalPart]) -> list[SignalPart]:
        """Without the control windows that the recordings lack, as ready-cut trials often do."""
        found: dict[SignalPart, list[np.ndarray]] = {part: [] for part in windows if part.control}
        for piece in (piece for piece in self.dataset.pieces if piece.trials.start):
            for part, masks in found.items():
                assert part.seconds is not None
                masks.append(has_window(piece, part.seconds[0]))
            if not self._in_memory:
                piece.release()
        self._has_control = {part: np.concatenate(masks) for part, masks in found.items()}
        if absent := [part for part, mask in self._has_control.items() if mask.mean() < LEAST_SHARE]:
            self.notes.append(f"The recordings hold no signal from {listing(part.name for part in absent)}.")
        return [part for part in windows if part not in absent]

    def _leaves_something(self, ablation: Ablation) -> bool:
        return any(ablation.leaves_something(recipe, layout) for recipe, layout in self._inputs)

    @cached_property
    def ablations(self) -> list[Ablation]:
        """Those that must be fitted. A part that is all of the model's input has the run's own score."""
        found = []
        for part in self.parts:
            if part.control or part.by == "sustained":
                found.append(Ablation(part, True))
            elif self._leaves_something(Ablation(part, False)):
                found += [Ablation(part, True), Ablation(part, False)]
        return found

    @cached_property
    def _fit_seconds(self) -> float:
        """Of one fit, without the search of a tuned run."""
        tuner = self.plan.fitter.tuner
        seconds = float(np.mean([record.fit_seconds or 0 for record in self._records.values()]))
        return seconds / (1 + tuner.n_trials * tuner.n_folds) if tuner else seconds

    @cached_property
    def folds(self) -> list[Fold]:
        affordable = int(BUDGET_SECONDS / max(len(self.ablations) * self._fit_seconds, 1e-3))
        done, earlier = list(self._records), 0
        with suppress(OSError, ValueError, KeyError, TypeError):  # What was explained on more folds keeps them.
            earlier = int(json.loads((self.plan.path / FILE).read_bytes())["n_folds"])
        count = self._wanted or max(affordable, FEWEST_FOLDS, earlier)
        return chosen_folds(Case(self.plan, done, self._design), done, count)

    def missing(self) -> dict[Ablation, int]:
        """How many folds each ablation lacks, for those that lack any."""
        stored = {ablation: self._stored(ablation)[1] for ablation in self.ablations}
        counts = {ablation: sum(fold.name not in own for fold in self.folds) for ablation, own in stored.items()}
        return {ablation: count for ablation, count in counts.items() if count}

    def cost(self) -> tuple[int, float]:
        """The number of fits that are left, and a rough estimate of their seconds on one core."""
        missing = self.missing()
        n_fits = sum(missing.values())
        preprocessing = len(missing) * len(self._inputs) * self._n_samples * SECONDS_PER_SAMPLE
        return n_fits, n_fits * self._fit_seconds + preprocessing

    def fit(self, advance: Callable[[], None] = lambda: None) -> None:
        """Fit what is missing. ``advance`` is called for each ablation that is done."""
        by_part = group_by(self.missing(), lambda ablation: ablation.part).values()
        for ablations, reasons in self._each(list(by_part)):
            for place, ablation in enumerate(ablations):
                if reason := _KILLED if isinstance(reasons, Killed) else reasons[place]:
                    self.failures[ablation] = reason
                advance()

    def _each(self, tasks: list[list[Ablation]]) -> Iterator[tuple[list[Ablation], list[str] | Killed]]:
        job = self.plan.job
        workers = job.config["workers"] or affordable_workers(WORKER_BYTES)
        on_gpu = job.trains and "torch" in sys.modules and sys.modules["torch"].cuda.is_available()

        def of_one_part(ablations: list[Ablation]) -> list[str]:
            with TemporaryDirectory(dir=run_folder) as folder:
                return [self._try(ablation, Cache(folder), Cache(run_folder)) for ablation in ablations]

        # The parent owns the outer folder, so that all is removed even if a worker is killed.
        with TemporaryDirectory(prefix="mibci-explain-") as run_folder:
            if workers > 1 and can_fork() and not (on_gpu or job.config.get("debug") or "model" in job.objects):
                yield from forked_map(of_one_part, tasks, workers)
            else:
                yield from ((task, of_one_part(task)) for task in tasks)

    def _try(self, ablation: Ablation, of_part: Cache, of_run: Cache) -> str:
        """Fit on narrowed trials, or if the model refuses those, on trials of the full shape. Returns why it failed."""
        reason, can_narrow = "", bool(ablation.part.seconds or ablation.part.region)
        for narrow in (True, False) if can_narrow and self._stored(ablation)[0] else (False,):
            try:
                with TemporaryDirectory(dir=of_part.folder) as folder:
                    scratch = Scratch(Cache(folder), of_part, of_run)
                    self._fit(ablation, narrow, ablated_dataset(self.dataset, ablation, scratch, self._in_memory))
            except OSError:
                raise
            except Exception as error:
                if self.plan.job.config.get("debug") and not narrow:
                    raise
                reason = describe(error)
            else:
                return ""
        return reason

    def _fit(self, ablation: Ablation, narrow: bool, dataset: Dataset) -> None:
        was_narrow, stored = self._stored(ablation)
        predictions = stored if was_narrow == narrow else {}
        fitters: dict[Fitter, Fitter] = {}
        saved = time.monotonic()
        for fold in (fold for fold in self.folds if fold.name not in predictions):
            whole, own = self._fitters[fold], self._usable(fold, ablation.part)
            if not len(own.test) or not any(ablation.leaves_something(*one) for one in self._inputs_of(whole)):
                # Tuning chose an input outside the part. One class for all trials scores at chance.
                predictions[fold.name] = [0] * len(own.test)
                continue
            if whole not in fitters:
                fitters[whole] = fitter = Fitter(ablated_job(whole.job, self.dataset, ablation, narrow), dataset)
                dataset.prepare(fitter.template.views(fitter.job.recipe))
                for part, recipe in fitter.template.parts(fitter.job.recipe):
                    part.check(dataset.layout(recipe))
                    part.check_data(dataset, recipe)
            decoder, data = fitters[whole].fit(own)
            predictions[fold.name] = decide(checked_probabilities(decoder, data), decoder.abstains).tolist()
            if time.monotonic() - saved > SAVE_SECONDS:
                self._store(ablation, narrow, predictions)
                saved = time.monotonic()
        self._store(ablation, narrow, predictions)

    def _usable(self, fold: Fold, part: SignalPart) -> Fold:
        """The fold without the trials that lack a control window, such as one at the very start of a recording."""
        if (has := self._has_control.get(part)) is None or has.all():
            return fold
        train, valid, test, own = (rows[has[rows]] for rows in (fold.train, fold.valid, fold.test, fold.calibration))
        return replace(fold, train=train, valid=valid, test=test, calibration=own)

    def _file(self, ablation: Ablation) -> Path:
        folds = [fold["digest"] for fold in self.plan.run.info["folds"]]
        return self.plan.path / "explain" / f"{digest(REVISION, ablation, folds)[:16]}.json"

    def _store(self, ablation: Ablation, narrow: bool, predictions: dict[str, list[int]]) -> None:
        write_text(self._file(ablation), json.dumps({"what": ablation.title, "narrow": narrow, "y_pred": predictions}))

    def _stored(self, ablation: Ablation) -> tuple[bool, dict[str, list[int]]]:
        """Whether the trials were narrowed, and the predictions by fold. A damaged file counts as missing."""
        try:
            content = json.loads(self._file(ablation).read_bytes())
            return content["narrow"], dict(content["y_pred"])
        except (OSError, ValueError, KeyError, TypeError):
            return True, {}

    def _predictions(self, ablation: Ablation) -> np.ndarray | None:
        stored = self._stored(ablation)[1]
        if all(fold.name in stored for fold in self.folds):
            return np.concatenate([stored[fold.name] for fold in self.folds])
        return None

    def write(self) -> dict[str, Any]:
        """Score the stored predictions, and write and return the content of the run's ``explain.json``."""
        scorer = Scorer(self._design, np.concatenate([fold.test for fold in self.folds]))
        whole = np.concatenate([self._records[fold].y_pred for fold in self.folds])
        results = [self._result(part, scorer, whole) for part in self.parts]
        failed = [f"With {one.title}, the model could not be fitted. {why}" for one, why in self.failures.items()]
        content = {
            "n_folds": len(self.folds),
            "chance": round(scorer.chance, 4),
            **_columns("score", scorer.score(whole)),
            "sentences": sentences(scorer.score(whole), scorer.chance, results),
            "notes": [*self.notes, *failed],
            "parts": [_row(result) for result in results],
        }
        write_json(self.plan.path / FILE, content)
        return content

    def _result(self, part: SignalPart, scorer: Scorer, whole: np.ndarray) -> PartResult:
        if part.control:
            if not len(rows := np.concatenate([self._usable(fold, part).test for fold in self.folds])):
                return PartResult(part, scorer.chance, None)
            scorer = Scorer(self._design, rows)
        alone = self._predictions(Ablation(part, True)) if Ablation(part, True) in self.ablations else whole
        result = PartResult(part, scorer.chance, None if alone is None else scorer.score(alone))
        if (removed := self._predictions(Ablation(part, False))) is None:
            return result
        return replace(result, removed=scorer.score(removed), loss=scorer.loss(whole, removed))


def _hull(ranges: Sequence[Range]) -> Range:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _columns(name: str, estimate: Estimate | None, least: float = 0.0) -> dict[str, float | None]:
    names = (name, f"{name}_low", f"{name}_high")
    if estimate is None:
        return dict.fromkeys(names)
    return dict(zip(names, np.clip([estimate.value, *estimate.interval()], least, 1).round(4).tolist(), strict=True))


def _row(result: PartResult) -> dict[str, Any]:
    part = result.part
    scores = _columns("score", result.alone) | _columns("removed", result.removed) | _columns("loss", result.loss, -1)
    return {"by": part.by, "part": part.name, "low": part.low, "high": part.high, **scores, "control": part.control}
