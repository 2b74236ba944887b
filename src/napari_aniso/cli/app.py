"""The command group, and how errors become messages and exit codes."""

import atexit
import gc
import importlib
import io
import logging
import sys
import threading
from typing import Any

import click

from napari_aniso import __version__

INTERRUPTED = 130
_STARTING_SECONDS = 1.5
_COMMANDS = {
    "gui": "Open napari with the Denoise panel.",
    "info": "Print the series, axes and calibration of files.",
    "denoise": "Denoise files, folders or patterns.",
    "tune": "Search for the best settings and save them as a recipe.",
    "audit": "Say what denoising does to measurements on a recording.",
    "compare": "Run several filters side by side and write an HTML report.",
}


class Commands(click.Group):
    """Loads a command's module only when it is called, so that --help answers at once."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"napari_aniso.cli.{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(_COMMANDS.items())

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if not args and "args" not in kwargs and sys.argv[1:2] != ["gui"]:
            _postpone_garbage_collection()
        # A console's code page may lack µ, λ or a letter of a file's name.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # It logs a lost scheduler at length. Our own error says it once.
        logging.getLogger("distributed.client").disabled = True
        # On Windows, click would expand patterns itself, and misread brackets in names.
        return super().main(*args, **{**kwargs, "windows_expand_args": False})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted. Run the same command again to continue.", err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as `head` has had enough
        except (OSError, ValueError, MemoryError) as error:
            from napari_aniso.io.errors import explain

            raise click.ClickException(explain(error)) from error


def _postpone_garbage_collection() -> None:
    """Imports and numba make many objects that all stay. Searching them slows a short run."""
    gc.disable()
    timer = threading.Timer(_STARTING_SECONDS, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="napari-aniso %(version)s")
def main() -> None:
    """Denoise microscopy images, z-stacks and time-lapses by anisotropic diffusion."""
