"""Features of single trials, as scikit-learn transformers from (n_trials, n_chans, n_times) to a row for each trial."""

import lazy_loader

# The names in __init__.pyi load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
