"""Selectors' scores in the cache, so that all the classifiers and settings tried on a fold share one selection."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mibci.data.cache import Cache
from mibci.storage.claims import claim
from mibci.storage.digest import array_digest, digest

# Part of every key. Raise it when a change to a selector changes its scores.
REVISION = 1


class CachedScores:
    """The ``Memory`` of one training matrix and its labels.

    The key is a hash of those very numbers and of the selector's settings. So scores are found only by a fit that
    would have computed the same ones: never by another fold, and never after the data has changed.
    """

    def __init__(self, cache: Cache, x: np.ndarray, labels: np.ndarray) -> None:
        self._cache, self._content = cache, (array_digest(x), array_digest(labels))

    def __call__(self, settings: dict[str, Any], compute: Callable[[], np.ndarray]) -> np.ndarray:
        key = digest("selection", REVISION, self._content, settings)
        if (item := self._cache.get(key)) is None:
            # Jobs that run side by side reach a fold together. One computes, and the others wait for it.
            with claim(self._cache.folder / f"{key}.claim", wait=True):
                item = self._cache.get(key) or self._cache.put(key, array=compute())
        return np.array(item.array)
