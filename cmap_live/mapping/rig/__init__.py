"""Two to sixteen cameras: which pairs get work, and what third views add."""

from cmap_live.mapping.rig.rig import Rig

__all__ = ["Rig"]
