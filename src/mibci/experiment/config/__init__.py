"""Hydra configs: composing them, checking them, and building the objects that they describe."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the configs inside the package; a source checkout has them at its top.
SHIPPED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"
