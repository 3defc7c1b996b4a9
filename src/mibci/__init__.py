"""Compare EEG decoders on the same folds. The names here load on first use, so that importing mibci is instant."""

import lazy_loader

from mibci.released import import_old_paths

# The names in __init__.pyi load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
import_old_paths()
