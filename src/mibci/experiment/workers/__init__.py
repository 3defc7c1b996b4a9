"""The processes that fit a job's folds: this one, forked ones or spawned ones, on the cores or on GPUs."""
