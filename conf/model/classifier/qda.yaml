# Diagonal QDA: a Gaussian with independent features for each class.
_target_: sklearn.naive_bayes.GaussianNB
var_smoothing: 1.0e-9
