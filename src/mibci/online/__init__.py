"""Bundles, and the live streams that they decode."""
