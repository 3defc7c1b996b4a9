# @package _global_
# MOABB's WithinSessionEvaluation(LeftRightImagery(), random_state=42) of MNE's CSP with LDA, on PhysioNet.
# MOABB's score of a subject is the mean of roc_auc over their rows in results.csv.
defaults:
  - override /data: physionet
  - override /model: mne_csp_lda
  - override /protocol: moabb_within_session

data:
  tmin: 0
  tmax: 3
  include_end: true
split_seed: 42
out: outputs/moabb_parity
