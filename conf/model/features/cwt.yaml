_target_: mibci.features.WaveletEnergy
wavelet: morl
freqs: [10, 14, 20, 26]
