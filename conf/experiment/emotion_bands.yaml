# @package _global_
# How much does each band give by itself? It adds to the study of experiment=emotion.
defaults:
  - override /data: seed
  - override /model: feature_bank
  - override /protocol: cross_subject

out: outputs/emotion
hydra:
  sweeper:
    params:
      model.only_band: delta,theta,alpha,beta,gamma
