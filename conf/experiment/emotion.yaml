# @package _global_
# Every selector with every classifier, on subjects that the model has never seen. Set data.root to SEED's folder,
# or choose other data: data=simulated_seed needs no download. See docs/emotion.md.
defaults:
  - override /data: seed
  - override /model: feature_bank
  - override /protocol: cross_subject

out: outputs/emotion
hydra:
  sweeper:
    params:
      model/selector: relieff,cohen_f2,mrmr_mid,mrmr_miq,inf_fs
      model/classifier: qda,knn,random_forest,svm,dbn
