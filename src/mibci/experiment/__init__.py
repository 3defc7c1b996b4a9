"""Jobs: from a config to a study folder."""
