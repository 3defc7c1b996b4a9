"""A study's data: the trial table, and any view of those trials."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mibci.console import progress
from mibci.data import agreement
from mibci.data.cache import Cache
from mibci.data.filling import fill_cache
from mibci.data.piece import Piece, Product
from mibci.data.preprocessing import Recipe
from mibci.data.source import Source
from mibci.data.trials import Layout, TrialArray, Trials
from mibci.data.views import AnyView
from mibci.errors import InputError, listing
from mibci.parallel import usable_cores
from mibci.storage.atomic import writable_folder
from mibci.storage.digest import digest


class Dataset:
    """The recordings of a source. Making one hashes the files; they are read when something is first asked for."""

    def __init__(
        self, source: Source, cache: Cache | None = None, quiet: bool = False, workers: int | None = None
    ) -> None:
        self.source, self.cache, self.quiet, self._workers = source, cache or Cache(), quiet, workers
        writable_folder("cache", self.cache.folder)
        self.cache.sweep()
        _ = source.cutting  # A mistake in it is found before any file is looked for.
        entries = source.entries()
        self._class_order = source.class_order
        cuttings = source.cuttings(entries, lambda entry, cutting: Piece(entry, cutting, self.cache).eeg)
        with ThreadPoolExecutor(min(usable_cores(), 8)) as pool:  # Hashing a file releases the interpreter's lock.
            self.pieces = list(pool.map(partial(Piece, cache=self.cache), entries, cuttings))
        if not self.pieces:
            raise InputError(f"The data set {source.name} has no recording.\nCheck data.root and data.subjects.")
        places = [(piece.entry.subject, piece.entry.session, piece.entry.run) for piece in self.pieces]
        _check_distinct(places, self.pieces)
        contents, by_subject = defaultdict(list), defaultdict[str, list[Piece]](list)
        for place, piece in zip(places, self.pieces, strict=True):
            contents[piece.entry.subject].append((place, piece.key, piece.cutting.classes_of(piece.entry)))
            piece.same_subject = by_subject[piece.entry.subject]
            piece.same_subject.append(piece)
        # These cover the files' content and the rule that cuts them, but not where the files lie.
        self.subject_fingerprints = {subject: digest(content) for subject, content in contents.items()}
        self.fingerprint = digest(list(self.subject_fingerprints.values()), *self._class_order)
        self._prepared: set[Product] | None = None
        self._views: dict[AnyView, Trials] = {}

    def prepare(self, products: Iterable[Product] = ()) -> None:
        """Have all ``products`` in the cache, reading each recording at most once; a process holds one at a time."""
        wanted = [product for product in dict.fromkeys(products) if product not in (self._prepared or ())]
        if self._prepared is not None and not wanted:
            return
        later = [product for product in wanted if getattr(product, "needs", ())]
        first = [need for product in wanted for need in getattr(product, "needs", ()) or (product,)]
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
        return tuple(sorted(found, key=self._class_order.index)) if self._class_order else found

    @cached_property
    def notes(self) -> list[str]:
        """What was assumed, left out or looks wrong, as sentences for the user."""
        self.prepare()
        return [*self.source.notes, *agreement.remarks(self.pieces)]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per trial, in recording order.

        subject, session, run (text) and trial identify it. label indexes ``classes``, and recording ``pieces``.
        onset, start and stop are seconds in the recording: of its marker or window, first sample and end.
        group is shared by the windows of one trial or labelled recording, which no fold may divide.
        condition names the stimulus where the class belongs to the recording, and is otherwise empty.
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
    def identities(self) -> list[list[Any]]:
        """Each trial's subject, session, run and number."""
        return self.table[["subject", "session", "run", "trial"]].to_numpy(object).tolist()

    def layout(self, recipe: Recipe) -> Layout:
        """The shape of a trial under ``recipe``. Raises InputError when the recordings do not give one shape."""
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
        if view not in self._views:
            self.prepare([view])
            layout = self.layout(view.recipe)
            lengths = [len(piece.trials.trial) for piece in self.pieces]
            values = TrialArray.join(lambda number: self.pieces[number].array(view), lengths)
            self._views[view] = Trials(values, self.table, layout)
        return self._views[view]


def _activity(products: Iterable[Product]) -> str:
    """A slow transform names its ``activity``, which is shown with the progress."""
    transforms = (transform for product in products for transform in getattr(product, "transforms", ()))
    return next((transform.activity for transform in transforms if hasattr(transform, "activity")), "")


def _check_distinct(places: list[tuple[str, str, str]], pieces: list[Piece]) -> None:
    place, count = Counter(places).most_common(1)[0]
    if count > 1:
        names = [piece.entry.name for piece, other in zip(pieces, places, strict=True) if other == place]
        raise InputError(
            f"{listing(names)} are all subject {place[0]}, session {place[1]}, run {place[2]}.\n"
            "Keep one of them, or name them so that they differ."
        )
