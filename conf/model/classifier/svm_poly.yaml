# The kernel is (u.v + coef0)^degree.
_target_: sklearn.svm.SVC
kernel: poly
C: 1
gamma: 1
coef0: 1
degree: 3
