# @package _global_
# Does everything work? All four core models on a little simulated data. The scores mean nothing.
data:
  n_subjects: 3
  n_sessions: 1
  n_chans: 8
protocol:
  n_folds: 2
trainer:
  max_epochs: 3
out: outputs/smoke
hydra:
  sweeper:
    params:
      model: csp_lda,csp_svm,eegnet,shallow
