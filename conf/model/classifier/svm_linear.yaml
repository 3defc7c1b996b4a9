_target_: sklearn.svm.SVC
kernel: linear
C: 1
