"""Live streams: decoding, monitoring, recording and replaying them, and the stimulus and maze that go with them."""
