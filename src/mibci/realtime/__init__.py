"""From windows of a stream to commands: the sliding decoder and the decision policies."""
