# Whiten by a running mean covariance that forgets old trials, and so follows drift. It also runs live.
method: euclidean  # or riemann
per: session  # or subject
causal: true
half_life: 20  # trials
