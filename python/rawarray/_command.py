"""Finds and runs the rawarray command."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import IO, cast

SCRIPT = Path("dist", "command", "rawarray.cjs")
WARNING_PREFIX = "rawarray: warning: "
PIPE_BYTES = 2**20


class RawArrayError(Exception):
    """Every failure of the command. `code` is stable, such as "NOT_FOUND" or "CORRUPT"; the message is not."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class RawArrayWarning(UserWarning):
    """Tells of what was read in spite of a flaw, and of what is not kept."""


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("RAWARRAY_COMMAND"):
        yield Path(shutil.which(chosen) or chosen)
        return
    if on_path := shutil.which("rawarray"):
        # npm's wrapper for Windows would pass file names through a shell, so the script beside it comes first.
        yield Path(on_path).parent / "node_modules" / "rawarray" / SCRIPT
        yield Path(on_path)
    for folder in [Path.cwd(), *Path.cwd().parents]:
        yield folder / "node_modules" / "rawarray" / SCRIPT
    for checkout in [Path(__file__).resolve().parent.parent.parent, Path.cwd()]:
        yield checkout / SCRIPT


def find_command() -> list[str]:
    """The start of a command line that runs rawarray."""
    found = next((path for path in _candidates() if path.is_file()), None)
    if found is None:
        way_out = 'run "npm install -g ." in its checkout, or set RAWARRAY_COMMAND to its path'
        raise RawArrayError("NOT_FOUND", f"the rawarray command was not found; {way_out}")
    return ["node", str(found)] if found.suffix in (".js", ".cjs") else [str(found)]


def location_of(path: str | os.PathLike[str]) -> str:
    """A URL as it is. A path becomes absolute, so that it holds in a worker and is never taken for a flag."""
    text = os.fspath(path)
    return text if re.match(r"[a-z][a-z\d+]+://", text, re.IGNORECASE) else str(Path(text).absolute())


def _failure_in(report: str, status: int) -> RawArrayError:
    for line in report.split("\n"):
        if line.startswith(("{", "[")):
            parsed = json.loads(line)
            entry = parsed[0] if isinstance(parsed, list) else parsed.get("files", [parsed])[0]
            if "error" in entry:
                return RawArrayError(entry["error"]["code"], entry["error"]["message"])
    said = report.strip().removeprefix("rawarray: ") or f"the rawarray command ended with status {status}"
    return RawArrayError("INVALID_ARGUMENT" if status == 2 else "IO", said)


def _widen(pipe: IO[bytes]) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


@contextmanager
def running(arguments: Sequence[str], feeding: bool = False) -> Iterator[FileIO]:
    """Gives a pipe from the command's stdout or, when `feeding`, to its stdin. The command's failure is raised."""
    # The report goes to a file, since a second pipe that nobody reads could fill up and stall both sides.
    with tempfile.TemporaryFile() as report:
        stdin, stdout = (subprocess.PIPE, report.fileno()) if feeding else (subprocess.DEVNULL, subprocess.PIPE)
        try:
            process = subprocess.Popen(
                [*find_command(), *arguments, "--json"], stdin=stdin, stdout=stdout, stderr=report, bufsize=0
            )
        except OSError as error:
            raise RawArrayError("NOT_FOUND", f"the rawarray command, or Node, could not be started: {error}") from error
        ended_early = False
        with process:
            pipe = cast(FileIO, process.stdin or process.stdout)
            _widen(pipe)
            try:
                yield pipe
                unread = b"" if feeding else pipe.readall()
            except (EOFError, BrokenPipeError):
                ended_early, unread = True, b""
            except BaseException:
                process.terminate()
                raise
        report.seek(0)
        said = (report.read() + unread).decode(errors="replace")
    if process.returncode != 0 or ended_early:
        raise _failure_in(said, process.returncode)
    for line in said.split("\n"):
        if line.startswith(WARNING_PREFIX):
            warnings.warn(line.removeprefix(WARNING_PREFIX), RawArrayWarning, stacklevel=4)
