_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [32]
alpha: 1
max_iter: 1000
