"""A study's data: the trial table, and any view of those trials."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import fields
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mibci.console import progress
from mibci.data import agreement
from mibci.data.cache import Cache
from mibci.data.piece import Piece, Product, ProductHooks
from mibci.data.preprocessing import Preprocessing
from mibci.data.source import Source
from mibci.data.trials import Layout, TrialArray, Trials
from mibci.data.views import AnyView
from mibci.errors import InputError, listing
from mibci.parallel import Killed, affordable_workers, can_fork, forked_map, threads, usable_cores
from mibci.parts import hooks
from mibci.storage.atomic import writable_folder
from mibci.storage.code import code_of_objects, is_setting
from mibci.storage.digest import digest


class Dataset:
    """The recordings of a source, as a table of trials and any view of them.

    Making one hashes the files; they are read when something is first asked for.

    Parameters
    ----------
    source : Source
        The data set and its epoching.
    cache : Cache, optional
        By default the one in the default folder.
    quiet : bool, default=False
        Show no progress.
    workers : int, optional
        How many processes read recordings. By default as many as the cores and the memory allow.

    Attributes
    ----------
    pieces : list of Piece
        One for each recording.
    fingerprint : str
        A hash of the files' content and the epoching, but not of where the files lie.
    subject_fingerprints : dict of str
        The same for each subject.

    Raises
    ------
    InputError
        If the settings are wrong, there is no recording, or two have the same subject, session and run.
    """

    def __init__(
        self, source: Source, cache: Cache | None = None, quiet: bool = False, workers: int | None = None
    ) -> None:
        self.source, self.cache, self.quiet, self._workers = source, cache or Cache(), quiet, workers
        writable_folder("cache", self.cache.folder)
        self.cache.tidy()
        source.check_epoching()  # A mistake in it is found before any file is looked for.
        entries = source.entries()
        self._class_order = source.class_order
        epochings = source.epochings(entries, lambda entry, epoching: Piece(entry, epoching, self.cache).eeg)
        self.code = code_of_objects(source)
        own = (self.code.digest, _own_settings(source)) if self.code else ()
        with ThreadPoolExecutor(min(usable_cores(), 8)) as pool:  # Hashing a file releases the interpreter's lock.
            self.pieces = list(pool.map(partial(Piece, cache=self.cache, own=own), entries, epochings))
        if not self.pieces:
            raise InputError(f"The data set {source.name} has no recording.\nCheck data.root and data.subjects.")
        places = [(piece.entry.subject, piece.entry.session, piece.entry.run) for piece in self.pieces]
        _check_distinct(places, self.pieces)
        contents, by_subject = defaultdict(list), defaultdict[str, list[Piece]](list)
        for place, piece in zip(places, self.pieces, strict=True):
            contents[piece.entry.subject].append((place, piece.key, piece.epoching.classes_of(piece.entry)))
            piece.same_subject = by_subject[piece.entry.subject]
            piece.same_subject.append(piece)
        # These cover the files' content and the epoching, but not where the files lie.
        self.subject_fingerprints = {subject: digest(content) for subject, content in contents.items()}
        declared = self._class_order or agreement.declared_classes(self.pieces)
        positive = source.positive_class(declared)
        moved = [] if positive is None or declared[-1:] == (positive,) else [{"positive": positive}]
        self.fingerprint = digest(list(self.subject_fingerprints.values()), *self._class_order, *moved)
        self._prepared: set[Product] | None = None
        self._views: dict[AnyView, Trials] = {}

    def prepare(self, products: Iterable[Product] = ()) -> None:
        """Have all ``products`` in the cache, reading each recording at most once; a process holds one at a time."""
        wanted = [product for product in dict.fromkeys(products) if product not in (self._prepared or ())]
        if self._prepared is not None and not wanted:
            return
        later = [product for product in wanted if hooks(product, ProductHooks).needs]
        first = [need for product in wanted for need in hooks(product, ProductHooks).needs or (product,)]
        title = _activity(first)
        shown = not self.quiet and (self._prepared is None or bool(title))
        with progress(f"{title or 'Reading'} {self.source.name}", len(self.pieces), shown) as advance:
            fill_cache(self.pieces, list(dict.fromkeys(first)), self._workers, advance)
        if later:
            title = _activity(later)
            with progress(f"{title} {self.source.name}", len(self.pieces), not self.quiet and bool(title)) as advance:
                fill_cache(self.pieces, later, self._workers, advance)
        self._prepared = {*(self._prepared or ()), *wanted}

    @cached_property
    def classes(self) -> tuple[str, ...]:
        self.prepare()
        agreement.check_excluded(self.pieces)
        found = agreement.common_classes(self.pieces)
        ordered = sorted(found, key=self._class_order.index) if self._class_order else found
        positive = self.source.positive_class(ordered)
        return tuple(sorted(ordered, key=lambda name: name == positive))

    @cached_property
    def notes(self) -> list[str]:
        """What was assumed, left out or looks wrong, as sentences for the user."""
        self.prepare()
        return [*self.source.notes, *agreement.remarks(self.pieces)]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per trial, in recording order.

        ``subject``, ``session``, ``run`` (text) and ``trial`` identify it. ``label`` indexes ``classes``, and
        ``recording`` indexes ``pieces``. ``onset``, ``start`` and ``stop`` are seconds in the recording: of its marker
        or window, its first sample and its end. ``group`` is shared by the windows of one trial or labelled recording,
        which no fold may divide. ``condition`` names the stimulus where whole recordings are labelled, and is otherwise
        empty.
        """
        code = {name: index for index, name in enumerate(self.classes)}
        rows, groups = [], dict[tuple[int, int], int]()
        for number, piece in enumerate(self.pieces):
            trials, place = piece.trials, (piece.entry.subject, piece.entry.session, piece.entry.run)
            seconds = trials.n_times(piece.sfreq) / piece.sfreq
            for trial, onset, label, cue, sample in zip(
                trials.trial, trials.onset, trials.label, trials.group, trials.start, strict=True
            ):
                group, start = groups.setdefault((number, cue), len(groups)), sample / piece.sfreq
                rows.append((*place, trial, onset, code[label], group, number, start, start + seconds))
        columns = ["subject", "session", "run", "trial", "onset", "label", "group", "recording", "start", "stop"]
        conditions = [name for piece in self.pieces for name in piece.trials.condition]
        return pd.DataFrame(rows, columns=columns).assign(condition=conditions)

    @cached_property
    def labels(self) -> np.ndarray:
        return self.table["label"].to_numpy(np.int64)

    @cached_property
    def readings(self) -> dict[str, list[float]]:
        """For each subject, a few numbers that follow the signals as they were read; see ``Recording.reading``."""
        self.prepare()
        found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
        for piece in self.pieces:
            found[piece.entry.subject] += piece.facts["reading"]
        return {subject: numbers.tolist() for subject, numbers in found.items()}

    @cached_property
    def identities(self) -> list[list[Any]]:
        """Each trial's subject, session, run and number."""
        return self.table[["subject", "session", "run", "trial"]].to_numpy(object).tolist()

    def index(self) -> tuple[np.ndarray, list[list[Any]]]:
        """The ``labels`` and ``identities``. Asked for before a fork, they are worked out once for all workers."""
        return self.labels, self.identities

    def codes(self, column: str) -> np.ndarray:
        """A column of the table as numbers, counted from 0 in the order in which its values first appear."""
        return pd.factorize(self.table[column])[0]

    def layout(self, recipe: Preprocessing) -> Layout:
        """The shape of a trial under ``recipe``. Raises InputError when the recordings do not give one shape.

        Parameters
        ----------
        recipe : Preprocessing
            The channels, filters and rate.
        """
        classes = self.classes
        used = [piece for piece in self.pieces if piece.trials.trial]
        sfreq = agreement.common_rate(used, recipe)
        lengths = {piece.trials.n_times(sfreq): piece.entry.name for piece in used}
        if len(lengths) > 1:
            examples = listing(f"{n_times} samples in {name}" for n_times, name in lengths.items())
            raise InputError(
                f"Trials differ in length: {examples}.\nSet data.tmin and data.tmax to a span that all have."
            )
        tmin = used[0].trials.tmin
        kept = recipe.kept_samples(tmin, next(iter(lengths)), sfreq)
        return Layout(agreement.common_channels(used, recipe), sfreq, len(kept), tmin + kept.start / sfreq, classes)

    def view(self, view: AnyView) -> Trials:
        """The trials under ``view``, which are computed first if the cache lacks them.

        Parameters
        ----------
        view : View
            The preprocessing, and any transforms of each trial.
        """
        if view not in self._views:
            self.prepare([view])
            layout = self.layout(view.recipe)
            lengths = [len(piece.trials.trial) for piece in self.pieces]
            values = TrialArray.join(lambda number: self.pieces[number].array(view), lengths)
            self._views[view] = Trials(values, self.table, layout)
        return self._views[view]


def _activity(products: Iterable[Product]) -> str:
    return next(filter(None, (hooks(product, ProductHooks).activity for product in products)), "")


def _own_settings(source: Source) -> dict[str, Any]:
    """The fields that the user's class adds, which may change what it reads. Where the files lie does not."""
    given = [item.name for item in fields(source) if item.init and item.default_factory is not list]  # Not its logs.
    added = [name for name in given if name not in {*vars(Source), "name", "root"}]
    values = {name: getattr(source, name) for name in added}
    return {name: value for name, value in values.items() if is_setting(value)}


def _check_distinct(places: list[tuple[str, str, str]], pieces: list[Piece]) -> None:
    place, count = Counter(places).most_common(1)[0]
    if count > 1:
        names = [piece.entry.name for piece, other in zip(pieces, places, strict=True) if other == place]
        raise InputError(
            f"{listing(names)} are all subject {place[0]}, session {place[1]}, run {place[2]}.\n"
            "Keep one of them, or name them so that they differ."
        )


# Reading and filtering hold about this many float64 copies of a recording.
COPIES = 8
# Fewer recordings than this do not repay the start of the workers.
FEWEST_TO_FORK = 4


def fill_cache(
    pieces: Sequence[Piece], products: Sequence[Product], workers: int | None, advance: Callable[[], None]
) -> None:
    """Make what the cache lacks. ``advance`` is called once for each piece."""
    missing = []
    for piece in pieces:
        if piece.has(products):
            advance()
        else:
            missing.append(piece)
    if not missing:
        return
    # The first is done here, so that the workers inherit its imports. One thread gives the rounding that they do.
    first, *rest = missing
    with threads(1):
        first.make(products)
        advance()
        count = workers or affordable_workers(COPIES * 8 * len(first.eeg) * first.facts["n_times"])
        if count > 1 and len(rest) >= FEWEST_TO_FORK and can_fork():
            rest = _in_workers(rest, products, count, advance)
        for piece in rest:
            piece.make(products)
            advance()


def _in_workers(
    pieces: list[Piece], products: Sequence[Product], count: int, advance: Callable[[], None]
) -> list[Piece]:
    """Returns the pieces whose worker was killed; memory may suffice for them one at a time."""
    killed = []
    with closing(forked_map(lambda index: pieces[index].make(products), range(len(pieces)), count)) as results:
        for index, result in results:
            if isinstance(result, Killed):
                killed.append(pieces[index])
            else:
                pieces[index].adopt(products, *result)
                advance()
    return killed
