"""The ``kreiss`` command. Each subcommand is imported only when it runs, to start quickly."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from kreisslib import __version__
from kreisslib._core.advice import IN_COMMAND

BAD_INPUT = 2
# What a shell reports for a process ended by Ctrl-C.
INTERRUPTED = 130

_COMMANDS = ["analyze", "design", "limit", "prove", "verify", "reproduce"]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = "analyze" if cmd_name == "analyse" else cmd_name
        module = "prove" if name == "verify" else name
        return getattr(import_module(f"{__name__}.{module}"), name) if name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, reporting bad input in one message instead of a traceback."""
        # A name that the terminal cannot encode must not cost the user the result.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        token = IN_COMMAND.set(True)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ValueError, OSError, MemoryError) as error:
            click.echo(f"Error: {str(error) or 'out of memory'}", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        finally:
            IN_COMMAND.reset(token)


@click.group(
    "kreiss",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Examples:
  kreiss analyze matrix.mat --plot sheet.png
  kreiss design plant.mat --order 2 --out controller.json
  kreiss limit plant.mat
  kreiss reproduce paper --cores 2""",
)
@click.version_option(__version__, prog_name="kreiss", message="%(prog)s %(version)s")
def main() -> None:
    """Kreiss constants and transient growth with brackets, and feedback that reduces them."""
