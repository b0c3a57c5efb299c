"""`--help` with a heading for each group of options. Typer groups them only in its slower, boxed layout."""

from typing import TYPE_CHECKING

from typer.core import TyperCommand

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter


class GroupedHelp(TyperCommand):
    def parse_args(self, ctx: "Context", args: list[str]) -> list[str]:
        """`--curves a b` is `--curves a --curves b`, so that `*.h5` works, unless `b` may be the command's argument."""
        takes_argument = any(parameter.param_type_name == "argument" for parameter in self.params)
        if takes_argument and args and args[0].startswith("-"):
            return super().parse_args(ctx, args)
        spelt_out: list[str] = []
        for word in args:
            follows_a_file = spelt_out[-2:-1] == ["--curves"] and not word.startswith("-")
            spelt_out += ["--curves", word] if follows_a_file else [word]
        return super().parse_args(ctx, spelt_out)

    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            entry = parameter.get_help_record(ctx)
            if entry:
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(entry)
        for heading, entries in groups.items():
            if entries:
                with formatter.section(heading):
                    formatter.write_dl(entries)
