_target_: lab_metric.Brier
