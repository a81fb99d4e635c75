"""Results and labels in, scores out."""
