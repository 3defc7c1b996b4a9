"""The suites of ``scripts/benchmark.py``. Each has ``measure(setup)``, which yields rows."""
