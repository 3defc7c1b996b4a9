"""Fitted models that need neither their training data nor Lightning: what a bundle holds and a live decoder runs."""
