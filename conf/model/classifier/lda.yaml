_target_: mibci.models.classical.LDA
shrinkage: auto
