"""The kept process, and what differs on Windows. Processes are found through Linux's /proc."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

import rawarray
from rawarray import _command, _helper
from case import STACK, Case

LARGE = np.random.default_rng(2).integers(0, 900, (24, 300, 400), dtype=np.uint16)


def helper_id():
    return _helper._current._process.pid


def is_running(process):
    with suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().rsplit(") ")[-1][0] != "Z"
    return False


def comes_true(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def plane_and_helper(stack, number):
    return stack[number], helper_id()


@unittest.skipUnless(sys.platform == "linux", "needs /proc")
class KeptProcess(Case):
    def setUp(self):
        super().setUp()
        self.path = self.folder / "a.ra"
        rawarray.save(self.path, LARGE, codec="fast")
        self.stack = rawarray.open(self.path)

    def open_files(self):
        links = []
        for entry in Path(f"/proc/{helper_id()}/fd").iterdir():
            with suppress(OSError):
                links.append(os.readlink(entry))
        return [link for link in links if link.startswith(str(self.folder))]

    def test_threads_share_one_process_and_get_their_own_values(self):
        def read(number):
            if number % 10 == 9:
                return self.assert_fails("NOT_FOUND", lambda: rawarray.open(self.folder / "none"))
            key = np.s_[...] if number % 10 == 0 else np.s_[number % 24, number:, ::-1]
            self.assert_same(self.stack[key], LARGE[key])

        with mock.patch.object(subprocess, "Popen", side_effect=AssertionError("a process was started")):
            with ThreadPoolExecutor(8) as threads:
                list(threads.map(read, range(120)))

    def test_other_processes_get_helpers_that_end_with_them(self):
        for method in ["fork", "spawn"]:
            with ThreadPoolExecutor(1) as thread:
                # The fork comes while a request is under way.
                busy = thread.submit(lambda: [self.stack[...] for _ in range(4)])
                with multiprocessing.get_context(method).Pool(2) as pool:
                    results = pool.starmap(plane_and_helper, [(self.stack, number) for number in range(6)])
                self.assert_same(busy.result()[-1], LARGE)
            self.assert_same(np.array([plane for plane, _ in results]), LARGE[:6])
            helpers = {helper for _, helper in results}
            self.assertNotIn(helper_id(), helpers)
            self.assertTrue(comes_true(lambda: not any(map(is_running, helpers))))

    def test_it_ends_with_a_killed_parent_whose_fork_lives_on(self):
        script = f"""
import os, sys, rawarray
rawarray.open({str(self.path)!r})[0]
if os.fork():
    print(rawarray._helper._current._process.pid, flush=True)
sys.stdin.read()"""
        with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
            helper = int(parent.stdout.readline())
            self.assertTrue(is_running(helper))
            parent.kill()
            self.assertTrue(comes_true(lambda: not is_running(helper)))

    def test_python_ends_without_a_word(self):
        script = f"import rawarray; stack = rawarray.open({str(self.path)!r}); stack[0]"
        ended = subprocess.run([sys.executable, "-W", "error::ResourceWarning", "-c", script], capture_output=True)
        self.assertEqual((ended.returncode, ended.stderr), (0, b""))

    def test_a_killed_process_is_replaced(self):
        os.kill(helper_id(), signal.SIGKILL)
        self.assert_same(self.stack[3], LARGE[3])

    def test_ctrl_c_leaves_no_stale_values_and_spares_other_threads(self):
        os.kill(helper_id(), signal.SIGSTOP)
        with ThreadPoolExecutor(1) as thread:
            other = thread.submit(lambda: self.stack[5])
            with self.assertRaises(KeyboardInterrupt):
                threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
                self.stack[1]
            self.assert_same(other.result(), LARGE[5])
        self.assert_same(self.stack[2], LARGE[2])

    def test_files_are_let_go_on_closing_and_few_stay_open(self):
        with self.stack:
            self.stack[0]
            self.assertEqual(self.open_files(), [str(self.path)])
        self.assertEqual(self.open_files(), [])
        arrays = [rawarray.open(self.path) for _ in range(30)]
        for array in arrays + arrays[:1]:
            self.assert_same(array[1, 2], LARGE[1, 2])
        self.assertLessEqual(len(self.open_files()), 8)

    def test_a_command_that_cannot_help_is_named(self):
        wrong = self.folder / "wrong.cjs"
        scripts = {
            "UNSUPPORTED": "console.error('rawarray: unknown command'); process.exit(2)",
            "IO": "console.log('Welcome to the cluster'); process.stdin.resume()",
        }
        for code, script in scripts.items():
            wrong.write_text(script)
            with mock.patch.dict(os.environ, RAWARRAY_COMMAND=str(wrong)):
                self.assert_fails(code, lambda: self.stack[0])
        with mock.patch.object(_helper, "PROTOCOL", "0"):
            self.assertIn("same version", str(self.assert_fails("INVALID_ARGUMENT", lambda: self.stack[0])))


class AsOnWindows(Case):
    def command_for(self, shim, script, text=""):
        for path, content in [(self.folder / shim, text), (self.folder / script, "")]:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content)
        with mock.patch.object(_command, "IS_WINDOWS", True), mock.patch("shutil.which", return_value=str(self.folder / shim)):
            with mock.patch.dict(os.environ, RAWARRAY_COMMAND="rawarray"):
                chosen = rawarray.find_command()
            with mock.patch.dict(os.environ, RAWARRAY_COMMAND=""):
                self.assertEqual(rawarray.find_command(), chosen)
        return [os.path.normpath(word) for word in chosen]

    def test_a_shim_is_never_run(self):
        script = "rawarray/dist/command/rawarray.cjs"
        linked = '"%_prog%"  "%dp0%\\..\\store\\rawarray\\dist\\command\\rawarray.cjs" %*'
        for shim, path, text in [
            ("global/rawarray.CMD", f"global/node_modules/{script}", ""),
            ("shell/rawarray", f"shell/node_modules/{script}", ""),
            ("project/node_modules/.bin/rawarray.cmd", f"project/node_modules/{script}", ""),
            ("bin/rawarray.cmd", f"store/{script}", linked),
        ]:
            self.assertEqual(self.command_for(shim, path, text), ["node", str(self.folder / path)])
        self.assertEqual(self.command_for("rawarray.EXE", "unused"), [str(self.folder / "rawarray.EXE")])
        self.assert_fails("NOT_FOUND", lambda: self.command_for("alone/rawarray.cmd", "unused"))

    def test_a_broken_pipe_gives_the_command_s_own_error(self):
        def start(*arguments):
            process = real_start(*arguments)
            pipe = process.stdin

            def write(data):
                with suppress(BrokenPipeError):
                    return pipe.write(data)
                raise OSError(errno.EINVAL, "Invalid argument")

            process.stdin = mock.Mock(write=write, close=pipe.close)
            return process

        real_start = _command.start
        rawarray.save(self.folder / "a&b.npy", STACK)
        with mock.patch.object(_command, "IS_WINDOWS", True), mock.patch.object(_command, "start", start):
            self.assert_fails("EXISTS", lambda: rawarray.save(self.folder / "a&b.npy", LARGE))
