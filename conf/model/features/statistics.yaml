_target_: mibci.features.TimeFeatures
measures: [mav, power, rms, std, sra, skewness, kurtosis]
