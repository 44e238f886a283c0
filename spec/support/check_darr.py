"""Opens each folder named on the command line under the conditions that Darr sets, and prints what it holds."""

import hashlib
import json
import math
import sys
from pathlib import Path

import numpy as np

NUMTYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NUMTYPES += ["float16", "float32", "float64", "complex64", "complex128"]


def read_json(path):
    # Darr uses the system's code page, so only ASCII reads the same everywhere.
    return json.loads(path.read_text(encoding="ascii"))


def read_description(folder, kind):
    description = read_json(folder / "arraydescription.json")
    assert description["darrobject"] == kind
    assert [int(part) for part in description["darrversion"].split(".")] <= [0, 6, 3], "Darr would warn"
    assert description["numtype"] in NUMTYPES
    assert (folder / "README.txt").is_file()
    return description


def open_array(folder):
    description = read_description(folder, "Array")
    shape = tuple(description["shape"])
    assert shape and all(type(length) is int for length in shape)
    assert description["arrayorder"] in ("C", "F")
    dtype = np.dtype(description["numtype"]).newbyteorder({"little": "<", "big": ">"}[description["byteorder"]])
    data = folder / "arrayvalues.bin"
    assert data.stat().st_size == math.prod(shape) * dtype.itemsize
    if 0 in shape:
        return np.zeros(shape, dtype)
    return np.memmap(data, dtype, "r", shape=shape, order=description["arrayorder"])


def summarise(folder):
    summary = {}
    if (folder / "values").is_dir():
        values, indices = open_array(folder / "values"), open_array(folder / "indices")
        description = read_description(folder, "RaggedArray")
        facts = {"atom": list(values.shape[1:]), "len": len(indices), "size": values.size, "numtype": values.dtype.name}
        assert facts.items() <= description.items()
        summary["indices"] = indices.tolist()
    else:
        values = open_array(folder)
    if (folder / "metadata.json").exists():
        summary["metadata"] = ascii(read_json(folder / "metadata.json"))
    digest = hashlib.sha256(values.astype(values.dtype.newbyteorder("<")).tobytes()).hexdigest()
    return {"dtype": values.dtype.name, "shape": values.shape, "sha256": digest, **summary}


print(json.dumps([summarise(Path(name)) for name in sys.argv[1:]]))
