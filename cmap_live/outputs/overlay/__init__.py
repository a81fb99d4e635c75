"""Draws a display: the views, who is who in them, the floor plan, and a status line."""
