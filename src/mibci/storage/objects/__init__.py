"""Fitted objects as JSON and arrays, without pickle."""
