"""Lab Streaming Layer: reading, publishing and recording streams."""
