# Whiten by the arithmetic mean covariance. It uses the test subject's trials, without their labels.
method: euclidean
per: session  # or subject
causal: false  # true uses no later trial
