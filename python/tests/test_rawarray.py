"""Run from python/ with `python3 -m unittest discover tests`. NumPy's own answer is the oracle."""

import math
import operator
import os
import pickle
import random
import subprocess
import warnings
from unittest import mock

import numpy as np

import rawarray
from rawarray._selection import split
from case import STACK, Case


def random_index(chance, length):
    bound = lambda: chance.choice([None, *range(-length - 1, length + 2)])
    position = lambda: chance.randrange(-length, length)
    return chance.choice(
        [
            position(),
            slice(bound(), bound(), chance.choice([None, 2, -1, -3])),
            [position(), position()],
            np.array([[position()], [position()]]),
            np.arange(length) % 3 == 1,
            None,
            Ellipsis,
        ]
    )


class Selections(Case):
    def test_any_index_splits_into_what_numpy_gives(self):
        chance, compared = random.Random(7), 0
        for _ in range(3000):
            key = tuple(random_index(chance, length) for length in STACK.shape[: chance.randint(0, 3)])
            try:
                # Where the result is empty, older NumPy only warns of an index that is out of bounds.
                with warnings.catch_warnings():
                    warnings.simplefilter("error")
                    expected = STACK[key]
            except (IndexError, DeprecationWarning):
                continue
            text, shape, within = split(key, STACK.shape)
            part = np.empty(shape, STACK.dtype) if 0 in shape else eval(f"STACK[{text}]")
            self.assertEqual(part.shape, shape)
            self.assert_same(part[within], expected)
            compared += 1
        self.assertGreater(compared, 2000)

    def test_a_wrong_index_is_an_index_error(self):
        for key in [5, -6, (0, 0, 0, 0), [0, 9], 1.5, np.ones(4, bool), (..., ...)]:
            self.assertRaises(IndexError, split, key, STACK.shape)


class Files(Case):
    def test_a_stack_is_lazy_picklable_and_sliced_like_numpy(self):
        metadata = {"gain": 2.0, "gap": math.nan, "word": "NaN", "id": 2**70, "µ": np.arange(2)}
        rawarray.save(self.folder / "-a b.ra", STACK, metadata=metadata)
        stack = pickle.loads(pickle.dumps(rawarray.open(self.folder / "-a b.ra")))
        self.assertEqual((stack.shape, stack.dtype, stack.ndim, len(stack)), (STACK.shape, STACK.dtype, 3, 5))
        self.assertEqual(repr(stack.metadata), repr({**metadata, "µ": [0, 1]}))
        for key in [(2, -1, 3), np.s_[::-2, None, 1:], np.s_[[4, 0], :, [1, 5]], STACK > 800, np.s_[:0]]:
            self.assert_same(stack[key], STACK[key])
        self.assert_same(np.asarray(stack), STACK)
        self.assert_same(np.array(list(stack)), STACK)

    def test_layouts_and_types_come_back(self):
        records = np.array([(1, [2.5, 3])], [("id", "<u2"), ("at", "<f4", (2,))])
        for number, array in enumerate([STACK.T, STACK > 400, np.float16(3), np.zeros((0, 3), "c8"), records]):
            rawarray.save(self.folder / f"{number}.ra", array, codec="fast")
            self.assert_same(rawarray.read(self.folder / f"{number}.ra"), np.asarray(array))

    def test_other_formats_agree_with_numpy(self):
        rawarray.save(self.folder / "a.npy", STACK.astype(">u2"))
        self.assert_same(np.load(self.folder / "a.npy"), STACK)
        np.savez(self.folder / "two.npz", a=STACK, b=STACK[0])
        self.assert_same(rawarray.read(self.folder / "two.npz", member="b"), STACK[0])
        with self.assertWarnsRegex(rawarray.RawArrayWarning, "'a', 'b'"):
            self.assert_same(rawarray.read(self.folder / "two.npz"), STACK)

    def test_members_are_listed(self):
        np.savez(self.folder / "many.npz", a=STACK, b=np.ones(3), words=np.array([{}]))
        stack = rawarray.open(self.folder / "many.npz", member="b")
        self.assertEqual(stack.member, "b")
        self.assertEqual(stack.members[:2], (("a", STACK.shape, STACK.dtype, None), ("b", (3,), np.dtype(float), None)))
        self.assertTrue(stack.members[2].unreadable)
        np.save(self.folder / "one.npy", STACK)
        self.assertEqual(rawarray.open(self.folder / "one.npy").members, ())

    def test_comparisons_are_numpy_s(self):
        np.save(self.folder / "a.npy", STACK)
        stack, value = rawarray.open(self.folder / "a.npy"), STACK[0, 0, 0]
        for compare in [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]:
            self.assert_same(compare(stack, int(value)), compare(STACK, value))
            self.assert_same(compare(int(value), stack), compare(value, STACK))
            self.assert_same(compare(stack, stack), compare(STACK, STACK))
        self.assertEqual({stack: "found"}[stack], "found")

    def test_a_closed_array_refuses_to_be_read(self):
        np.save(self.folder / "a.npy", STACK)
        other = rawarray.open(self.folder / "a.npy")
        with rawarray.open(self.folder / "a.npy") as stack:
            self.assert_same(stack[1], STACK[1])
            self.assertFalse(stack.closed)
        stack.close()
        self.assertTrue(stack.closed)
        self.assert_fails("CLOSED", lambda: stack[1])
        self.assert_same(other[1], STACK[1])

    def test_failures_have_their_code(self):
        path = self.folder / "a.ra"
        error = self.assert_fails("NOT_FOUND", lambda: rawarray.open(path))
        self.assertEqual(pickle.loads(pickle.dumps(error)).code, "NOT_FOUND")
        self.assert_fails("INVALID_ARGUMENT", lambda: rawarray.save(path, STACK, codec="best"))
        self.assert_fails("LOSSY", lambda: rawarray.save(path, np.ma.masked_greater(STACK, 800)))
        large = np.tile(STACK, (40, 30, 30))
        rawarray.save(path, large, codec="fast")
        self.assert_fails("EXISTS", lambda: rawarray.save(path, large))
        stack, damaged = rawarray.open(path), bytearray(path.read_bytes())
        damaged[len(damaged) // 2] ^= 1
        path.write_bytes(damaged)
        self.assert_fails("CORRUPT", lambda: stack[...])
        rawarray.save(path, STACK.astype("i2"), overwrite=True)
        self.assert_fails("CHANGED", lambda: stack[0, :2, :2])
        with mock.patch.dict(os.environ, RAWARRAY_COMMAND=str(self.folder / "none")):
            self.assertIn("RAWARRAY_COMMAND", str(self.assert_fails("NOT_FOUND", lambda: stack[0])))

    def test_saving_over_an_archive_keeps_its_original(self):
        original, archive, kept = (self.folder / name for name in ["a.npy", "a.ra", "a.with-original.ra"])
        np.save(original, STACK)
        subprocess.run([*rawarray.find_command(), "pack", original], check=True, capture_output=True)
        original.unlink()
        packed = archive.read_bytes()
        with self.assertWarnsRegex(rawarray.RawArrayWarning, kept.name):
            rawarray.save(archive, STACK[0], overwrite=True)
        self.assertEqual(kept.read_bytes(), packed)
        self.assert_same(rawarray.read(archive), STACK[0])
        archive.write_bytes(packed)
        kept.write_bytes(b"another file")
        with self.assertWarnsRegex(rawarray.RawArrayWarning, "with-original~2"):
            rawarray.save(archive, STACK[0], overwrite=True)
        self.assertEqual((self.folder / "a.with-original~2.ra").read_bytes(), packed)
        self.assertEqual(kept.read_bytes(), b"another file")

    def test_rounded_floats_and_warnings_arrive(self):
        np.save(self.folder / "a.npy", STACK / 7)
        subprocess.run([*rawarray.find_command(), "pack", self.folder / "a.npy", "--decimals=1"], check=True, capture_output=True)
        self.assert_same(rawarray.read(self.folder / "a.ra"), np.round(STACK / 7, 1))
        with self.assertWarnsRegex(rawarray.RawArrayWarning, "gain"):
            rawarray.save(self.folder / "b.npy", STACK, metadata={"gain": 2})
