# @package _global_
# A published CSP study of BCI Competition IV data set 1, to the sample. Set data.root.
# For its scores on the training trials: protocol=training_score protocol.train_fraction=0.5,0.7,0.8,1 -m
defaults:
  - override /data: bciciv1
  - override /protocol: holdout

out: outputs/bciciv1_replication
hydra:
  sweeper:
    params:
      protocol.train_fraction: 0.5,0.7,0.8
      model: textbook_lda,textbook_svm
published:
  protocol: holdout
  means:
    mean of the people: [a, b, f, g]
  accuracy:
    textbook_lda:
      0.5: {a: 57.0, b: 65.0, c: 83.0, d: 91.0, e: 92.0, f: 87.0, g: 92.0}
      0.7: {a: 56.7, b: 58.3, c: 86.7, d: 96.7, e: 91.7, f: 90.0, g: 90.0}
      0.8: {a: 62.5, b: 67.5, c: 92.5, d: 97.5, e: 92.5, f: 90.0, g: 85.0}
    textbook_svm:
      0.5: {a: 59.0, b: 64.0, c: 86.0, d: 91.0, e: 91.0, f: 84.0, g: 93.0}
      0.7: {a: 65.0, b: 60.0, c: 86.7, d: 96.7, e: 91.7, f: 88.3, g: 90.0}
      0.8: {a: 67.5, b: 65.0, c: 90.0, d: 95.0, e: 92.5, f: 87.5, g: 87.5}
