"""The wiring: sources -> detection -> mapping -> tracking -> site, as an iterator of results."""
