# Whiten by the Riemannian mean covariance. It uses the test subject's trials, without their labels.
method: riemann
per: session  # or subject
causal: false  # true uses no later trial
