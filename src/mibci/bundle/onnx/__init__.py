"""A bundle's model as an ONNX graph."""
