"""Decoders, as Lightning modules. The names here load on first use, since Lightning takes seconds to import."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mibci.models.decoder import Decoder
    from mibci.models.ensemble import EnsembleDecoder
    from mibci.models.network import NetworkDecoder
    from mibci.models.pipeline import ClassicalDecoder

__all__ = ["ClassicalDecoder", "Decoder", "EnsembleDecoder", "NetworkDecoder"]
_HOMES = {
    "ClassicalDecoder": "pipeline",
    "Decoder": "decoder",
    "EnsembleDecoder": "ensemble",
    "NetworkDecoder": "network",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
