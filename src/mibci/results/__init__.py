"""A run's folder, as it is written and read. Nothing here needs the EEG, torch or Hydra."""
