"""From recordings to trials: data sets, readers, preprocessing and the cache."""
