"""Counts of zones and lines, for a live run and for a report alike. docs/zones.md gives the rules."""
