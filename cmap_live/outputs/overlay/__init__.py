"""Draws a display: the views at one height, who is who in them, and a status line."""
