"""What `cmap-live eval` accepts beyond what Typer can describe."""

from itertools import takewhile
from typing import Any

from cmap_live.cli.help import GroupedCommand


class EvalCommand(GroupedCommand):
    """Lets `--truth` take one file, where that holds both cameras."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--truth" in args:
            start = args.index("--truth") + 1
            files = list(takewhile(lambda word: not word.startswith("-"), args[start:]))
            if len(files) == 1:
                args = [*args[:start], *files, *args[start:]]
        return super().parse_args(ctx, args)
