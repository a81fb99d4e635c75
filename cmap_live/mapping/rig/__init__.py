"""Two to sixteen cameras: which pairs get work, what third views add, and one identity for each person."""

from cmap_live.mapping.rig.rig import Rig

__all__ = ["Rig"]
