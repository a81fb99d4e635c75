"""The wiring: sources -> synchronize -> detection -> learning, as an iterator of results."""
