# @package _global_
# The four core models on PhysioNet's imagined left and right fist, within and across subjects, over three seeds.
# All see 8-30 Hz: below that, the networks can read the eyes' response to the cue.
defaults:
  - override /data: physionet

preprocess:
  band: [8, 30]
out: outputs/physionet_full
hydra:
  sweeper:
    params:
      model: csp_lda,csp_svm,eegnet,shallow
      protocol: within_subject,cross_subject
      seed: 0,1,2
