"""Pure functions on arrays. Time is always the last axis."""
