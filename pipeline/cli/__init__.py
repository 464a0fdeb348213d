"""The `evenreach` command: results on standard output, all else on standard error."""

import copy
import gc
import json
import logging
import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import NoReturn

from evenreach.solver import InfeasibleError, InputError

from .arguments import make_parser

REFUTED, BAD_INPUT, INFEASIBLE, INTERRUPTED = 1, 2, 3, 130

log = logging.getLogger(__name__)


def main() -> NoReturn:
    gc.set_threshold(100_000, 50, 100)  # or it keeps scanning the libraries and the geometries
    # What a C library prints goes to standard error too.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)
    try:
        code = execute(sys.argv[1:], compile_ahead=True)
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(141)
    highs = sys.modules.get("evenreach.solver.util.highs")
    if highs and highs.overrunning():
        sys.stderr.flush()
        os._exit(code)  # an orderly exit would crash or wait under the running solver
    gc.freeze()  # or the exit collects every object of every library
    sys.exit(code)


def execute(argv: Sequence[str], *, compile_ahead: bool = False) -> int:
    """Run a command line and return its exit code."""
    arguments = make_parser().parse_args(argv)
    with _logging_to_stderr(logging.WARNING if arguments.quiet else logging.INFO) as lines:
        if arguments.command in ("run", "build"):  # said before the libraries load
            log.info("Starting on %s", ", ".join(arguments.config))
        try:
            with ExitStack() as stack:
                if compile_ahead and arguments.command not in ("init", "compile", "export"):
                    from .compiling import in_background

                    with suppress(InputError):  # which the command then reports
                        stack.enter_context(in_background(lambda: lines.last))
                return _answer(arguments)
        except KeyboardInterrupt:
            log.warning("Interrupted. Finished stages are kept; run again to go on.")
            return INTERRUPTED


def _answer(arguments: Namespace) -> int:
    from .commands import COMMANDS, Answer

    stdout = sys.stdout

    def show(answer: Answer) -> None:
        text = json.dumps(answer.content, allow_nan=False) if arguments.json else answer.text
        print(text, file=stdout, flush=True)

    arguments.show = show  # for a command that answers before it ends
    try:
        with redirect_stdout(sys.stderr):
            answer = COMMANDS[arguments.command](arguments)
    except InputError as error:
        log.error("%s", error)
        return BAD_INPUT
    except InfeasibleError as error:
        log.error("%s", error)
        return INFEASIBLE
    except OSError as error:
        log.error("%s: %s.", error.filename or "The system refused", error.strerror or error)
        return BAD_INPUT
    except UnicodeEncodeError as error:
        log.error(
            "%r cannot be written in this system's encoding, %s. Set PYTHONUTF8=1, or rename it.",
            error.object[:200],
            error.encoding,
        )
        return BAD_INPUT
    except MemoryError:
        log.error("The memory ran out. Use larger cells, fewer candidates or a smaller area.")
        return BAD_INPUT
    if answer is None:
        return 0
    show(answer)
    for reason in answer.infeasible:
        log.error("%s", reason)
    if answer.refuted:
        return REFUTED
    return INTERRUPTED if answer.interrupted else INFEASIBLE if answer.infeasible else 0


class _Lines(logging.StreamHandler):
    """Progress as it comes; each warning once. A record's `unit` is that of later distances."""

    def __init__(self) -> None:
        super().__init__(sys.stderr)
        self._warned: set[str] = set()
        self._unit = ""
        self.last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self._unit = getattr(record, "unit", self._unit)
        if self._unit and isinstance(record.args, tuple):
            record = copy.copy(record)
            record.args = tuple(map(self._in_unit, record.args or ()))
        if record.levelno == logging.WARNING:
            if record.getMessage() in self._warned:
                return
            self._warned.add(record.getMessage())
        super().emit(record)
        self.last = time.monotonic()

    def _in_unit(self, value: object) -> object:
        from evenreach.solver.util.arrays import Length

        from ..output.wording import length

        return length(value, self._unit) if isinstance(value, Length) else value

    def format(self, record: logging.LogRecord) -> str:
        if record.levelno >= logging.WARNING:
            return f"{record.levelname.capitalize()}: {record.getMessage()}"
        minutes, seconds = divmod(int(record.relativeCreated / 1000), 60)
        return f"[{minutes}:{seconds:02}] {record.getMessage()}"


@contextmanager
def _logging_to_stderr(level: int) -> Iterator[_Lines]:
    logger, handler = logging.getLogger("evenreach"), _Lines()
    previous = logger.level
    logger.setLevel(level)
    logger.addHandler(handler)
    try:
        yield handler
    finally:
        logger.removeHandler(handler)
        logger.setLevel(previous)
