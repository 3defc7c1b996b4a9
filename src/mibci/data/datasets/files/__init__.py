"""The user's own recordings: a file, a folder or a BIDS tree."""

from mibci.data.datasets.files.source import Files

__all__ = ["Files"]
