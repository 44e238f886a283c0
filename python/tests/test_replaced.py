"""Files that change after they were opened."""

import os
import pickle
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock

import dask.array
import numpy as np
from dask.base import tokenize

import rawarray
from case import STACK, Case

OTHER = STACK[::-1].copy()


class Replaced(Case):
    def test_a_file_of_the_same_shape_is_noticed(self):
        for name in ["a.ra", "a.darr", "a.tif"]:
            path = self.folder / name
            rawarray.save(path, STACK)
            read, unread = rawarray.open(path), rawarray.open(path)
            read[0]
            rawarray.save(path, OTHER, overwrite=True)
            for stack in [read, unread, pickle.loads(pickle.dumps(read))]:
                self.assert_fails("CHANGED", lambda: stack[0])
            self.assert_same(rawarray.read(path), OTHER)

    def test_a_twin_of_the_same_size_and_date_is_noticed(self):
        path, twin = self.folder / "a.npy", self.folder / "twin.npy"
        for file, values in [(path, STACK), (twin, OTHER)]:
            np.save(file, values)
            os.utime(file, (1e9, 1e9))
        stack = rawarray.open(path)
        twin.replace(path)
        self.assert_fails("CHANGED", lambda: stack[0])
        path.unlink()
        self.assert_fails("NOT_FOUND", lambda: stack[0])

    def test_a_file_that_is_written_over_is_noticed(self):
        path = self.folder / "a.npy"
        for values in [OTHER, np.concatenate([OTHER, OTHER]), OTHER[:2]]:
            np.save(path, STACK)
            os.utime(path, (1e9, 1e9))
            stack = rawarray.open(path)
            stack[0]
            np.save(path, values)
            self.assert_fails("CHANGED", lambda: stack[4])

    def test_one_frame_of_a_folder_is_noticed(self):
        for number, frame in enumerate(STACK):
            np.save(self.folder / f"{number}.npy", frame)
        os.utime(self.folder / "3.npy", (1e9, 1e9))
        stack = rawarray.open(self.folder)
        self.assert_same(stack[3], STACK[3])
        np.save(self.folder / "3.npy", OTHER[3])
        self.assert_fails("CHANGED", lambda: stack[3])

    def test_rows_that_were_there_stay_readable_as_an_array_grows(self):
        path = self.folder / "a.darr"
        rawarray.save(path, STACK)
        stack = rawarray.open(path)
        with (path / "arrayvalues.bin").open("ab") as values:
            values.write(OTHER.tobytes())
        description = path / "arraydescription.json"
        description.write_text(description.read_text().replace("5", "10", 1))
        self.assert_same(stack[::-1], STACK[::-1])
        self.assertEqual(len(rawarray.open(path)), 10)

    def test_a_packed_file_stays_readable_while_its_writer_commits(self):
        library = Path(__file__).resolve().parents[2] / "dist" / "index.js"
        script = f"""
            import {{ create }} from "{library.as_uri()}";
            const array = await create("a.ra", {{ dtype: "int32", codec: "fast" }});
            await array.extend([1, 2]);
            await array.flush();
            console.log();
            process.stdin.resume().on("end", () => array.append(3).then(() => array.close()));"""
        call = ["node", "--input-type=module", "-e", script]
        with subprocess.Popen(call, cwd=self.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
            writer.stdout.readline()
            stack = rawarray.open(self.folder / "a.ra")
            os.utime(self.folder / "a.ra", (1e9, 1e9))
            self.assertEqual(stack[:].tolist(), [1, 2])
        self.assertEqual((stack[:].tolist(), rawarray.read(self.folder / "a.ra").tolist()), ([1, 2], [1, 2, 3]))

    def test_dask_s_token_follows_the_file(self):
        path = self.folder / "a.ra"
        rawarray.save(path, STACK)
        stack = rawarray.open(path)
        token = tokenize(stack)
        self.assertEqual([tokenize(rawarray.open(path)), tokenize(pickle.loads(pickle.dumps(stack)))], [token, token])
        self.assert_same(dask.array.from_array(stack, chunks=2).max(axis=0).compute(), STACK.max(axis=0))
        rawarray.save(path, OTHER, overwrite=True)
        self.assertEqual(len({token, tokenize(stack), tokenize(rawarray.open(path))}), 3)
        np.savez(self.folder / "two.npz", a=STACK, b=OTHER)
        self.assertNotEqual(*(tokenize(rawarray.open(self.folder / "two.npz", member=name)) for name in "ab"))

    def test_a_file_on_a_server_is_noticed(self):
        quiet = mock.patch.object(SimpleHTTPRequestHandler, "log_message")
        with quiet, ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=self.folder)) as server:
            threading.Thread(target=server.serve_forever, args=[0.02]).start()
            try:
                url = f"http://127.0.0.1:{server.server_port}/a.npy"
                np.save(self.folder / "a.npy", STACK)
                os.utime(self.folder / "a.npy", (1e9, 1e9))
                stack = rawarray.open(url)
                self.assert_same(rawarray.read(url), STACK)
                np.save(self.folder / "a.npy", OTHER)
                self.assert_fails("CHANGED", lambda: stack[0])
                self.assertNotEqual(tokenize(stack), tokenize(rawarray.open(url)))
            finally:
                server.shutdown()
