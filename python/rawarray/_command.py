"""Finds and runs the rawarray command."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import IO, cast

SCRIPT = Path("dist", "command", "rawarray.cjs")
SCRIPT_SUFFIXES = (".js", ".cjs")
IS_WINDOWS = sys.platform == "win32"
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


def _behind_shim(shim: Path) -> Iterator[Path]:
    """The script that npm, pnpm or Yarn starts from its wrapper for Windows."""
    yield shim.parent / "node_modules" / "rawarray" / SCRIPT
    yield shim.parent.parent / "rawarray" / SCRIPT
    with suppress(OSError):
        text = shim.with_suffix(".cmd").read_text(errors="replace")
        if named := re.search(r'"%~?dp0%?\\([^"]+rawarray\.cjs)"', text):
            yield shim.parent.joinpath(*named[1].split("\\"))


def _runnable(path: Path) -> Iterator[Path]:
    # Windows runs a .cmd file through its shell, where an & in a file's name would start a command.
    suffix = path.suffix.lower()
    if suffix in (".cmd", ".bat", ".ps1") or (IS_WINDOWS and suffix not in (".exe", *SCRIPT_SUFFIXES)):
        yield from _behind_shim(path)
    else:
        yield path


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("RAWARRAY_COMMAND"):
        yield from _runnable(Path(shutil.which(chosen) or chosen))
        return
    if on_path := shutil.which("rawarray"):
        yield from _runnable(Path(on_path))
    for folder in [Path.cwd(), *Path.cwd().parents]:
        yield folder / "node_modules" / "rawarray" / SCRIPT
    for checkout in [Path(__file__).resolve().parent.parent.parent, Path.cwd()]:
        yield checkout / SCRIPT


def find_command() -> list[str]:
    """The start of a command line that runs rawarray. No shell is involved in running it."""
    found = next((path.absolute() for path in _candidates() if path.is_file()), None)
    if found is None:
        way_out = "install it, or set RAWARRAY_COMMAND to the executable or to rawarray.cjs"
        raise RawArrayError("NOT_FOUND", f"the rawarray command was not found; {way_out}")
    return ["node", str(found)] if found.suffix.lower() in SCRIPT_SUFFIXES else [str(found)]


def location_of(path: str | os.PathLike[str]) -> str:
    """A URL as it is. A path becomes absolute, so that it holds in a worker and is never taken for a flag."""
    text = os.fspath(path)
    return text if re.match(r"[a-z][a-z\d+]+://", text, re.IGNORECASE) else str(Path(text).absolute())


def failure_in(report: str, status: int) -> RawArrayError:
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


def start(arguments: Sequence[str], stdout: int, stderr: IO[bytes], detached: bool = False) -> subprocess.Popen[bytes]:
    """Starts the command with a pipe to its stdin. Ctrl-C in a terminal does not reach one that is `detached`."""
    try:
        process = subprocess.Popen(
            [*find_command(), *arguments],
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            bufsize=0,
            start_new_session=detached,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) if detached else 0,
        )
    except OSError as error:
        raise RawArrayError("NOT_FOUND", f"the rawarray command, or Node, could not be started: {error}") from error
    _widen(cast(FileIO, process.stdout or process.stdin))
    return process


def write_all(pipe: IO[bytes], data: bytes | memoryview) -> None:
    """Raises BrokenPipeError, on every system, if the command has ended."""
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[pipe.write(rest[:PIPE_BYTES]) :]
    except OSError as error:
        if IS_WINDOWS and error.errno == errno.EINVAL:
            raise BrokenPipeError from error
        raise


def feed(arguments: Sequence[str], pieces: Iterable[bytes | memoryview]) -> None:
    """Runs the command with `pieces` as its input. Its failure is raised, and its warnings are passed on."""
    # The report goes to a file, since a second pipe that nobody reads could fill up and stall both sides.
    with tempfile.TemporaryFile() as report:
        ended_early = False
        with start([*arguments, "--json"], report.fileno(), report) as process:
            try:
                for piece in pieces:
                    write_all(cast(FileIO, process.stdin), piece)
            except BrokenPipeError:
                ended_early = True
            except BaseException:
                process.terminate()
                raise
        report.seek(0)
        said = report.read().decode(errors="replace")
    if process.returncode != 0 or ended_early:
        raise failure_in(said, process.returncode)
    for line in said.split("\n"):
        if line.startswith(WARNING_PREFIX):
            warnings.warn(line.removeprefix(WARNING_PREFIX), RawArrayWarning, stacklevel=3)
