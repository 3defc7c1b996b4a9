"""Compare EEG decoders on the same folds. The names here load on first use, so that importing mibci is instant."""

import importlib
from typing import TYPE_CHECKING, Any

from mibci.errors import InputError
from mibci.version import __version__

if TYPE_CHECKING:
    from mibci.api.study import Study, compare
    from mibci.data.datasets import Arrays

__all__ = ["Arrays", "InputError", "Study", "__version__", "compare"]
_HOMES = {"Arrays": "data.datasets", "Study": "api.study", "compare": "api.study"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
