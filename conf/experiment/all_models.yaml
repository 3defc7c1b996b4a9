# @package _global_
# Every general model on PhysioNet: trained on half of the subjects and tested on the other half, both ways.
# All see the same trials, each in its own band.
defaults:
  - override /training: short
  - override /data: physionet
  - override /protocol: cross_subject

data:
  tmin: 0
  tmax: 3
protocol:
  n_folds: 2
trainer:
  max_epochs: 30
early_stopping: false
out: outputs/all_models
hydra:
  sweeper:
    params:
      model: csp_lda,csp_svm,rcsp,fbcsp,mdm,ts_lr,ts_svm,bandpower,handcrafted,waveform_lr,cnn,eegnet,shallow,deep4,atcnet,eegconformer,eegsym,ensemble
