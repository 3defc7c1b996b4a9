"""The ``mibci`` command: one thin file for each subcommand."""
