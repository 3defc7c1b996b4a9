"""The report: a page, tables and figures, from study folders alone."""

import lazy_loader

# The names in __init__.pyi load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
