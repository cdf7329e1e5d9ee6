"""The command line. Everything heavy is imported inside the command that needs it."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from napari_colorspaces.study.running.outcomes import Report, Reports

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130
_MOST_LINES = 20

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _Format(StrEnum):
    TIFF = "ome.tif"
    ZARR = "ome.zarr"
    PNG = "png"


class _Icc(StrEnum):
    KEEP = "keep"
    SRGB = "srgb"


class _Dtype(StrEnum):
    UINT8 = "uint8"
    UINT16 = "uint16"
    FLOAT32 = "float32"


def _print_version(asked: bool) -> None:
    if asked:
        from napari_colorspaces import __version__

        typer.echo(f"napari-colorspaces {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Color spaces, enhancement, morphology, edges and measurement for color images."""
    # A pipe on Windows has a code page, which lacks most letters that a file's name may have.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _printable(text: object) -> str:
    """A file's name may hold escape codes, and bytes that are no text at all."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, TypeError, ValueError) as error:
        typer.echo(f"Error: {_printable(error)}", err=True)
        raise typer.Exit(_MISUSED) from None


class _Display:
    """A line for each input, above bars that show only on a terminal."""

    def __init__(self, files: bool = True) -> None:
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        width = Column(no_wrap=True, overflow="ellipsis", width=36)
        self.bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False, table_column=width),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._files = self.bars.add_task("Files", total=None, visible=files)
        self._stage = self.bars.add_task("", total=None)

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(_printable(text), style=style, soft_wrap=True)

    def stage(self, stage: str, done: int, total: int) -> None:
        if done == 0:
            self.bars.reset(self._stage, total=total or 1, description=_printable(stage))
        self.bars.update(self._stage, completed=done)

    def file(self, report: "Report", done: int, total: int) -> None:
        self.bars.update(self._files, completed=done, total=total)
        line = f"[{done}/{total}] {report.status}: {report.input}"
        self._say(f"{line}: {report.error}" if report.error else line, "red" * bool(report.error))
        for notice in report.notices or report.flags:
            self._say(f"    {notice}", "yellow" * (notice in report.flags))

    def study(self, reports: "Reports") -> None:
        for path, reason in list(reports.left_out.items())[:_MOST_LINES]:
            self._say(f"left out: {path}: {reason}")
        if (more := len(reports.left_out) - _MOST_LINES) > 0:
            self._say(f"left out: {more} more, which the report lists")
        for figure in reports.figures:
            self._say(figure)
        for notice in reports.notices:
            self._say(notice, "yellow")
        if reports.page:
            self._say(f"Report: {reports.page}")


@app.command()
def run(
    recipe: Annotated[Path, typer.Argument(help="A recipe's YAML file.")],
    inputs: Annotated[list[str], typer.Argument(help="Files, folders and patterns.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ],
    format: Annotated[
        _Format | None,
        typer.Option(case_sensitive=False, help="Of the results; ome.tif by default."),
    ] = None,
    icc: Annotated[
        _Icc,
        typer.Option(case_sensitive=False, help="Keep stored colors, or convert them to sRGB."),
    ] = _Icc.KEEP,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run on this dask.distributed cluster. The format is then ome.zarr by default.",
        ),
    ] = None,
    all_scenes: Annotated[
        bool, typer.Option("--all-scenes", help="Run every series of a TIFF, not only its first.")
    ] = False,
    pixel_size: Annotated[
        float | None,
        typer.Option(metavar="MICROMETERS", help="For the files that state no pixel size."),
    ] = None,
) -> None:
    """Run a recipe on images, and write their results, measurements.csv and report.html.

    What an earlier run finished is skipped. The exit status is 1 if an image failed.
    """
    from napari_colorspaces.core.progress import watching
    from napari_colorspaces.recipe import Recipe
    from napari_colorspaces.recipe.recipe import steps_of
    from napari_colorspaces.study.batch.run import Batch

    display = _Display()
    with _plain_errors():
        steps = steps_of(Recipe.load(recipe))
        options = format and format.value, icc.value, scheduler, all_scenes, pixel_size
        batch = Batch(steps, inputs, output, *options)
    try:
        with _plain_errors(), display.bars, watching(display.stage):
            batch.run(display.file)
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run the same command again to go on from here.", err=True)
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        display.study(batch.reports)
    typer.echo(f"{batch.reports.summary()}. The results are in {_printable(output)}")
    if batch.table_is_stale or any(report.status == "failed" for report in batch.reports):
        raise typer.Exit(_FAILED)


@app.command("compile")
def compile_kernels(
    dtype: Annotated[
        list[_Dtype] | None,
        typer.Option(case_sensitive=False, help="Only for images of this type; may be repeated."),
    ] = None,
) -> None:
    """Compile every operator now, so that no first call waits. This takes some minutes.

    Run it when building a cluster's image or a shared install, and again after an update.
    """
    from napari_colorspaces.core.declaration.warming import compile_all
    from napari_colorspaces.core.progress import watching

    display = _Display(files=False)
    with _plain_errors(), display.bars, watching(display.stage):
        compile_all(tuple(one.value for one in dtype or _Dtype))
    typer.echo("Every operator is compiled.")


def _has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


@app.command()
def demo(
    image: Annotated[
        Path | None, typer.Argument(help="An image to use in place of the sample.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write to this folder, with no window."),
    ] = None,
) -> None:
    """Open napari on a sample, with the panels and some results.

    With no display, write the results to ./demo-output instead.
    """
    with _plain_errors():
        if output is not None or not _has_display():
            from napari_colorspaces.layers.samples.demo import write_demo

            folder = output or Path("demo-output")
            write_demo(image, folder)
            typer.echo(f"The demo's results are in {_printable(folder.resolve())}")
            return
        try:
            import qtpy.QtWidgets  # noqa: F401
        except ImportError as error:
            raise OSError(
                f"napari's window needs Qt, which could not be loaded ({error}). Install it with "
                'pip install "napari-colorspaces[all]", or give --output DIR to write the '
                "results to a folder."
            ) from error
        from napari_colorspaces.widgets.panels.demo import show_demo

        show_demo(image)
