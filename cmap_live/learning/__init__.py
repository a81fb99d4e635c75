"""Points in, who is who out. Nothing here sees a pixel."""
