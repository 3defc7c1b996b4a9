"""Hydra configs: composing them, checking them, and building the objects that they describe."""

from mibci.plugins import SHIPPED

__all__ = ["SHIPPED"]
