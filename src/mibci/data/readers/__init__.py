"""Files to ``Recording``, one module per kind of file."""
