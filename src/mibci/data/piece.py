"""One recording's share of a study: it is read only when something is missing from the cache, and then once."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mibci.data.cache import Cache, Item
from mibci.data.epoching import Epoching, TrialList, list_trials, without_excluded
from mibci.data.preprocessing import Alignment, Preprocessing, cut_trials
from mibci.data.recording import Entry, Recording
from mibci.errors import InputError
from mibci.parts import hooks
from mibci.released import keeps_old_names
from mibci.storage.digest import digest


class Product(Protocol):
    """A frozen dataclass that computes something to be cached from one recording. Its name and fields are its key.

    ``compute`` returns plain values, an array, or both. The result must not depend on the subject or file name.
    """

    def compute(self, piece: "Piece") -> tuple[Any, np.ndarray | None]: ...


class _View(Product, Protocol):
    @property
    def recipe(self) -> Preprocessing: ...


class ProductHooks:
    """What a ``Product`` may also have. A view has them all, and takes ``activity`` from its transforms.

    Attributes
    ----------
    needs : tuple of Product
        What must be cached for all recordings before this can be computed for any.
    alignment : Alignment, optional
        How it depends on the subject's other recordings, which are then part of its key.
    activity : str
        For slow work, the words that are shown with its progress.
    """

    needs: tuple[Product, ...] = ()
    alignment: Alignment | None = None
    activity: str = ""


@keeps_old_names
class Piece:
    """One recording under one epoching: its facts, its trials, and what is cached of them."""

    def __init__(self, entry: Entry, epoching: Epoching, cache: Cache, own: Sequence[Any] = ()) -> None:
        self.entry, self.epoching, self.cache = entry, epoching, cache
        try:
            content = [cache.file_digest(path) for path in entry.files]
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}.\nRestore it or remove it.") from error
        self.key = digest(content, entry.settings, epoching, epoching.events_of(entry), entry.label, *own)
        self.same_subject = [self]  # The data set adds the others.
        self._items: dict[Product, Item] = {}
        self._cuts: dict[Preprocessing, np.ndarray] = {}
        self._recording: Recording | None = None
        self._cleaned: dict[object, Recording] = {}
        self._recorded_channels: tuple[str, ...] = ()

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.entry.name in str(error):
                raise
            raise InputError(f"{self.entry.name}: {error}") from error

    @property
    def recording(self) -> Recording:
        """The recording without excluded channels. It stays in memory until ``release``."""
        if self._recording is None:
            with self._named_errors():
                whole = self.entry.read()
                self._recorded_channels = whole.channels
                self._recording = without_excluded(whole, self.epoching)
        return self._recording

    def release(self) -> None:
        self._recording = None
        self._cuts.clear()
        self._cleaned.clear()

    def cleaned(self, recipe: Preprocessing) -> Recording:
        """The recording after the recipe's cleaning, if it has any."""
        if recipe.clean is None:
            return self.recording
        if recipe.clean not in self._cleaned:
            from mibci.data.cleaning.repair import cleaned

            with self._named_errors():
                self._cleaned[recipe.clean] = cleaned(self.recording, recipe.clean, self.array)
        return self._cleaned[recipe.clean]

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What is known of the recording without its signal: channels, rate, length, markers, notes and trials."""
        return self.cache.remember(digest(self.key, "facts"), self._find_facts)

    def _find_facts(self) -> dict[str, Any]:
        recording = self.recording
        with self._named_errors():
            trials = list_trials(recording, self.entry, self.epoching)
        return {
            "sfreq": recording.sfreq,
            "n_times": recording.n_times,
            "eeg": recording.eeg,
            "eog": recording.eog,
            "recorded_channels": self._recorded_channels,
            "ready_cut": recording.extent is not None,
            "markers": Counter(marker.name for marker in recording.markers),
            "markers_past_end": any(marker.sample >= recording.n_times for marker in recording.markers),
            "missing_seconds": recording.missing_seconds,
            "amplitude": recording.amplitude,
            "reading": recording.reading(trials.start),
            "notes": recording.notes,
            "trials": asdict(trials),
        }

    @cached_property
    def trials(self) -> TrialList:
        return TrialList(**self.facts["trials"])

    @property
    def sfreq(self) -> float:
        return self.facts["sfreq"]

    @property
    def eeg(self) -> tuple[str, ...]:
        return tuple(self.facts["eeg"])

    def cut(self, recipe: Preprocessing) -> np.ndarray:
        """The trials under ``recipe``, (n_trials, n_chans, n_times). Do not change them: other products share them."""
        if recipe not in self._cuts:
            sfreq = recipe.sfreq or self.sfreq
            starts, n_times = np.array(self.trials.start, dtype=int), self.trials.n_times(sfreq)
            trials = cut_trials(self.cleaned(recipe), recipe, starts, n_times, self.entry.name)
            self._cuts[recipe] = recipe.crop(trials, self.trials.tmin, sfreq)
        return self._cuts[recipe]

    def company(self, per: str) -> "list[Piece]":
        """The recordings of this ``subject`` or ``session``, in order, this one among them."""
        return [other for other in self.same_subject if per == "subject" or other.entry.session == self.entry.session]

    def known(self, product: Product) -> np.ndarray | None:
        """The product's array, if the cache has it."""
        return self.array(product) if self.stored(product) else None

    def mean_covariance(self, alignment: Alignment, covariances: _View) -> np.ndarray:
        """What whitens its trials: one mean over its company, or under a causal alignment one for each trial."""
        company = [other for other in self.company(alignment.per) if other.trials.start]
        if alignment.causal:
            company = company[: company.index(self) + 1]
        covs, clean = np.concatenate([other.array(covariances) for other in company]), covariances.recipe.clean
        means = alignment.means(clean.to_average(covs, alignment.causal) if clean else covs)
        return means[-len(self.trials.start) :] if alignment.causal else means

    def _key_of(self, product: Product) -> str:
        alignment = hooks(product, ProductHooks).alignment
        if alignment is None:
            return digest(self.key, product)
        company = self.company(alignment.per)
        return digest([other.key for other in company], company.index(self), product)

    def stored(self, product: Product) -> Item | None:
        if product not in self._items and (item := self.cache.get(self._key_of(product))):
            self._items[product] = item
        return self._items.get(product)

    def has(self, products: Iterable[Product]) -> bool:
        """Whether the cache holds the facts and all ``products``, undamaged."""
        if "facts" not in vars(self):
            if (item := self.cache.get(digest(self.key, "facts"))) is None:
                return False
            self.facts = item.meta
        return all(map(self.stored, products))

    def make(self, products: Iterable[Product]) -> tuple[dict[str, Any], list[Item]]:
        """The facts and the ``products``, from at most one reading of the recording."""
        try:
            return self.facts, [self.get(product) for product in products]
        finally:
            self.release()

    def adopt(self, products: Iterable[Product], facts: dict[str, Any], items: list[Item]) -> None:
        """Take over what ``make`` returned in another process."""
        self.facts = facts
        self._items.update(zip(products, items, strict=True))

    def get(self, product: Product) -> Item:
        if self.stored(product) is None:
            self._items[product] = self.cache.put(self._key_of(product), *product.compute(self))
        return self._items[product]

    def array(self, product: Product) -> np.ndarray:
        """The product's array, made again if the cache was cleared while the study ran."""
        try:
            return self.get(product).array
        except FileNotFoundError:
            self._items.clear()
            item = self.get(product)
            self.release()
            return item.array
