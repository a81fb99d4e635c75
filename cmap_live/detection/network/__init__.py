"""Finds people, or other classes, with a neural network in an ONNX file."""
