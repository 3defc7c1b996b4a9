_target_: mibci.features.TimeFeatures
measures: [activity, mobility, complexity]
