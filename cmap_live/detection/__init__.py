"""Frames in, the people in them out."""
