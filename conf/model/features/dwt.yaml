_target_: mibci.features.WaveletEnergy
wavelet: db4
levels: 4
