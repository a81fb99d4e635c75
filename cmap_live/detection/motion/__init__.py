"""The `motion` detector: background subtraction, then upright figures fitted to the foreground."""
