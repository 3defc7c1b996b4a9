"""The report's prose."""
