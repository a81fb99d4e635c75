"""A set of ids that stays small over months."""

_BLOCK = 4096


class IdSet:
    """Takes one bit for each id, as long as ids are given out in order."""

    def __init__(self) -> None:
        self._blocks: dict[int, int] = {}
        self._count = 0

    def add(self, person: int) -> bool:
        """Add an id, and say whether it is new."""
        block, bit = divmod(person, _BLOCK)
        bits = self._blocks.get(block, 0)
        if bits >> bit & 1:
            return False
        self._blocks[block] = bits | 1 << bit
        self._count += 1
        return True

    def __len__(self) -> int:
        return self._count
