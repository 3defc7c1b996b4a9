"""Sections that only some studies have. Each has a file in ``conf/section/``, as a user's has in theirs."""
