# Test each run after training on the subject's earlier ones.
_target_: lab_protocol.NextRun
n_first: 1  # runs that are only trained on
