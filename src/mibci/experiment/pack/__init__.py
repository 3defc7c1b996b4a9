"""A study in one file, from which others can repeat it, and the check of a rerun against that file."""
