"""Estimators that classify whole subjects by their evoked responses, a row for each subject."""
