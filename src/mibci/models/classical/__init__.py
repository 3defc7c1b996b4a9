"""Models that are scikit-learn pipelines, and steps for them. Only the steps that use pyRiemann import torch."""

import lazy_loader

# The names in __init__.pyi load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
