"""Flicker for SSVEP, in a browser or on LEDs, and the cued session that is recorded under it."""
