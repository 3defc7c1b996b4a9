"""Metrics and statistics, from stored predictions alone."""
