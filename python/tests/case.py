import tempfile
import unittest
from pathlib import Path

import numpy as np

import rawarray

STACK = np.random.default_rng(1).integers(0, 900, (5, 7, 6), dtype=np.uint16)


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def assert_same(self, found, expected):
        self.assertEqual((found.shape, found.dtype), (expected.shape, expected.dtype))
        self.assertEqual(found.tobytes(), expected.tobytes())

    def assert_fails(self, code, call):
        with self.assertRaises(rawarray.RawArrayError) as caught:
            call()
        self.assertEqual(caught.exception.code, code, caught.exception)
        return caught.exception
