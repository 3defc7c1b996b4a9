_target_: sklearn.svm.SVC
kernel: rbf
C: 1
gamma: scale
