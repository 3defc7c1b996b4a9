from .analysis.metric import Metric
from .api.study import Study, compare
from .data.datasets import Arrays
from .errors import InputError
from .version import __version__

__all__ = ["Arrays", "InputError", "Metric", "Study", "__version__", "compare"]
