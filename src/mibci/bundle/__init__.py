"""A bundle: a fitted model in one file. docs/bundles.md gives the format."""

from mibci.bundle.contents import Bundle
from mibci.bundle.file import bundle_bytes, load_bundle, save_bundle

__all__ = ["Bundle", "bundle_bytes", "load_bundle", "save_bundle"]
