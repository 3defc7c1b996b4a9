# The mean of other models' probabilities. Each keeps its own preprocessing, unless the user sets it.
_target_: mibci.models.EnsembleDecoder
members: [csp_lda, ts_lr, eegnet]  # or with settings: [csp_lda, {model: eegnet, lr: 0.001, weight: 2}]
