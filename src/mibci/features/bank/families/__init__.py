"""The feature bank's families of features."""
