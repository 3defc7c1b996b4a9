_target_: torch.nn.MultiMarginLoss
margin: 1
