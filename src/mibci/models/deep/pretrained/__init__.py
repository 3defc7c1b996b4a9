"""Published and saved weights: reading them, the input that their networks expect, and what they were trained on."""
