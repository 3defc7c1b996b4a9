"""Delimited text, as devices and spreadsheets save it."""
