"""The `forebear` command: run a subcommand, and turn what stops it into an exit status."""

import atexit
import contextlib
import gc
import io
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence

from forebear.cli import memory
from forebear.errors import ForebearError, QuestionError


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress display redirects stderr while it is shown.
        print(f"forebear: {record.getMessage()}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    logger, notices = logging.getLogger("forebear"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(notices)
    supervised = False
    if argv is None:
        _shorten_start_and_exit()
    try:
        supervised = argv is None and memory.supervise()
        return _run(argv)
    except KeyboardInterrupt:
        logger.error("interrupted")
        return 130
    except BrokenPipeError:
        # The reader left early, as `head` does.
        _drop_output()
        return 141
    except Exception as error:
        if (cause := _cause(error)) is None:
            raise
        logger.error("error: %s", cause)
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        if supervised:
            os._exit(2)  # A library that is half loaded may crash as it is unloaded.
        return 2
    finally:
        logger.removeHandler(notices)


def _shorten_start_and_exit() -> None:
    """For a process that is the command's own. These took a fifth of a small command's time."""
    # NumPy would start a thread for each core, for linear algebra that is never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python would search the modules for garbage as they load, and again just before it ends.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _run(argv: Sequence[str] | None) -> int:
    from forebear.cli.usage import parse
    from forebear.storage.servers.urls import without_passwords

    if isinstance(sys.stdout, io.TextIOWrapper):
        # What a console cannot show is spelled as an escape, as it is on stderr.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse(without_passwords(sys.argv[1:] if argv is None else argv))
    try:
        status: int = pkgutil.resolve_name(arguments.run)(arguments)
    except QuestionError as question:
        from forebear.cli.questions import with_commands

        logging.getLogger("forebear").error(with_commands(question, arguments.line))
        return 2
    sys.stdout.flush()
    return status


def _cause(error: Exception) -> str | None:
    """None for a bug, whose traceback is wanted."""
    if memory.ran_out(error):
        return memory.complaint()
    if isinstance(error, OSError):
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"
    return str(error) if isinstance(error, ForebearError) else None


def _drop_output() -> None:
    """Keep the flush at exit from complaining too."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
