"""Show long work on stderr, when that is a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount just done. With no total, show only a spinner."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich import progress as widgets
    from rich.console import Console

    console = Console(stderr=True, soft_wrap=True)
    columns: list[widgets.ProgressColumn] = [
        widgets.SpinnerColumn("dots" if console.encoding.startswith("utf") else "line"),
        widgets.TextColumn("{task.description}", markup=False),
    ]
    if total is not None:
        columns += [widgets.BarColumn(), widgets.TaskProgressColumn()]
    with widgets.Progress(
        *columns,
        widgets.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as display:
        task = display.add_task(description, total=total)
        yield lambda amount: display.advance(task, amount)
