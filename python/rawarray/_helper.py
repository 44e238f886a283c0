"""Keeps one rawarray process alive for all reading. lib/cli/python-helper.ts is its other end, and has the protocol.

Threads share the process, and their requests overlap. There is no thread of our own: one of those who wait for a
reply reads the pipe for all of them. The process ends when its input closes, so it never outlives Python.
"""

import atexit
import itertools
import json
import os
import struct
import subprocess
import tempfile
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from io import FileIO
from typing import Any, cast

from ._command import RawArrayError, RawArrayWarning, failure_in, start, write_all

PROTOCOL = "1"
FRAME_HEAD = struct.Struct("<IBI")
VALUES = 0

Json = dict[str, Any]


@dataclass
class _Call:
    #: The part of the caller's buffer that is still to be filled.
    room: memoryview
    reply: Json | None = None


class _Helper:
    def __init__(self) -> None:
        self.chosen_command = os.environ.get("RAWARRAY_COMMAND")
        self.has_ended = False
        self._report = tempfile.TemporaryFile(buffering=0)
        try:
            self._process = start(["--python-helper", PROTOCOL], subprocess.PIPE, self._report, detached=True)
        except BaseException:
            self._report.close()
            raise
        self._requests = cast(FileIO, self._process.stdin)
        self._frames = cast(FileIO, self._process.stdout)
        self._calls: dict[int, _Call] = {}
        self._numbers = itertools.count()
        self._sending = threading.Lock()
        self._turn = threading.Condition()
        self._is_being_read = False

    def ask(self, request: Mapping[str, object], target: memoryview) -> _Call:
        """Raises EOFError or BrokenPipeError if the process has ended."""
        call, number = _Call(target), next(self._numbers) % 2**32
        line = json.dumps({"id": number, **request}).encode() + b"\n"
        self._calls[number] = call
        try:
            with self._sending:
                write_all(self._requests, line)
            self._wait_for(call)
        except BaseException:
            # After Ctrl-C, half a frame may be left in a pipe. Other threads then ask a new process.
            self.end()
            raise
        return call

    def _wait_for(self, call: _Call) -> None:
        while True:
            with self._turn:
                self._turn.wait_for(lambda: call.reply is not None or self.has_ended or not self._is_being_read)
                if call.reply is not None:
                    return
                if self.has_ended:
                    raise EOFError
                self._is_being_read = True
            self._read_frame()
            with self._turn:
                self._is_being_read = False
                self._turn.notify_all()

    def _read_frame(self) -> None:
        number, kind, length = FRAME_HEAD.unpack(self._fill(memoryview(bytearray(FRAME_HEAD.size))))
        call = self._calls.get(number)
        if call is None or (kind == VALUES and length > len(call.room)):
            raise RawArrayError("IO", "the rawarray command sent what was not asked for; does a wrapper print text?")
        if kind == VALUES:
            self._fill(call.room[:length])
            call.room = call.room[length:]
        else:
            call.reply = json.loads(bytes(self._fill(memoryview(bytearray(length)))))
            del self._calls[number]

    def _fill(self, target: memoryview) -> memoryview:
        done = 0
        while done < len(target):
            count = self._frames.readinto(target[done:])
            if not count:
                raise EOFError
            done += count
        return target

    def end(self) -> None:
        with self._turn:
            self.has_ended = True
            self._turn.notify_all()
        self._process.kill()
        self._process.wait()

    def finish(self) -> None:
        """Gives the process a moment to remove its scratch files."""
        self._requests.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.end()

    def failure(self) -> RawArrayError:
        """Why the process has ended."""
        with self._sending:
            self._report.seek(0)
            said = self._report.read().decode(errors="replace")
        if "unknown command" in said:
            return RawArrayError("UNSUPPORTED", "the rawarray command is older than this package; install the same version")
        return failure_in(said, self._process.returncode)

    def disown(self) -> None:
        """In a forked child: the process is the parent's, and must see its input close when the parent ends."""
        self._process.returncode = 0
        self.close_files()

    def close_files(self) -> None:
        for file in (self._requests, self._frames, self._report):
            file.close()

    def __del__(self) -> None:
        # No thread can be using the pipes by now. Closing them sooner could hand their numbers to other files.
        with suppress(AttributeError):
            self.close_files()
            self._process.wait()


_current: _Helper | None = None
_choosing = threading.RLock()


def _helper() -> _Helper:
    global _current
    with _choosing:
        if _current is None or _current.has_ended or _current.chosen_command != os.environ.get("RAWARRAY_COMMAND"):
            _current = _Helper()
        return _current


def ask(request: Mapping[str, object], target: memoryview = memoryview(bytearray())) -> Json:
    """Gives the reply, once the values have filled `target`. If the process has died, a new one is asked."""
    for is_last_try in (False, True):
        helper = _helper()
        try:
            call = helper.ask(request, target)
            break
        except (EOFError, BrokenPipeError):
            if is_last_try:
                raise helper.failure() from None
    reply = cast(Json, call.reply)
    if "error" in reply:
        raise RawArrayError(reply["error"]["code"], reply["error"]["message"])
    if len(call.room) > 0:
        raise RawArrayError("IO", "the rawarray command sent too few values")
    for message in dict.fromkeys(reply["warnings"]):
        warnings.warn(message, RawArrayWarning, stacklevel=4)
    return reply


def release(key: str) -> None:
    """Closes the files of one array. No process is started for that."""
    if (helper := _current) and not helper.has_ended:
        with suppress(EOFError, BrokenPipeError):
            helper.ask({"action": "release", "key": key}, memoryview(bytearray()))


@atexit.register
def _finish() -> None:
    if _current:
        _current.finish()


def _forget_in_child() -> None:
    global _current, _choosing
    if _current:
        _current.disown()
    _current, _choosing = None, threading.RLock()


if hasattr(os, "register_at_fork"):
    # A fork waits for a start that is under way, whose pipes the child could otherwise not find and close.
    os.register_at_fork(
        before=lambda: _choosing.acquire(),
        after_in_parent=lambda: _choosing.release(),
        after_in_child=_forget_in_child,
    )
