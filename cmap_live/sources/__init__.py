"""Cameras and recordings in, synchronized moments out."""
