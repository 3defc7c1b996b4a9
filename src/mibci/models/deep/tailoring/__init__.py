"""What a network takes from its training trials before it is trained: its input, and the augmentation that suits it."""
