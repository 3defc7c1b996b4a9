# @package _global_
# experiment=emotion, with each selector's and classifier's grid searched on five inner folds of whole subjects.
defaults:
  - emotion
  - override /tune: optuna

tune:
  n_folds: 5
out: outputs/emotion_tuned
