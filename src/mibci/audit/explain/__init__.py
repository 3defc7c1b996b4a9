"""What a score rests on: a run's model, fitted again to parts of the signal. docs/explain.md describes the method."""
