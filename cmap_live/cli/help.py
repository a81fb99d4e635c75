"""A command's `--help`, with its flags under headings. Typer has headings only in its slow, boxed style."""

from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """Lists each flag under its `rich_help_panel`, and arguments without their Python types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    heading, record = "Arguments", (record[0].split()[0], record[1])
                else:
                    heading = getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=22)
