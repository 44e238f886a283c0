"""Subtracts each plane's minimum on a local Dask cluster: subtract_background.py IN.darr OUT.darr

Only paths and plane numbers pass through the scheduler. Each worker reads and writes the files itself.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from distributed import Client, Nanny, Scheduler, SpecCluster

PLANES_PER_TASK = 4
WORKERS = 2


def map_darr(folder, mode):
    description = json.loads((folder / "arraydescription.json").read_bytes())
    dtype = np.dtype(description["numtype"]).newbyteorder(description["byteorder"])
    shape = tuple(description["shape"])
    return np.memmap(folder / "arrayvalues.bin", dtype, mode, shape=shape, order=description["arrayorder"])


def process(start, source, target):
    planes = slice(start, start + PLANES_PER_TASK)
    result = map_darr(target, "r+")
    block = map_darr(source, "r")[planes].astype(result.dtype)
    result[planes] = block - block.min(axis=(1, 2), keepdims=True)
    result.flush()
    return len(block)


def local_cluster(scratch):
    # Even with no dashboard, every Dask process serves a status page, by default to the whole network.
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    quiet = {"silence_logs": logging.WARNING}
    worker = {"cls": Nanny, "options": {**loopback, **quiet, "nthreads": 1, "local_directory": scratch}}
    scheduler = {"cls": Scheduler, "options": {**loopback, "port": 0}}
    return SpecCluster({number: worker for number in range(WORKERS)}, scheduler, **quiet)


def main(source, target):
    starts = range(0, len(map_darr(source, "r")), PLANES_PER_TASK)
    with tempfile.TemporaryDirectory() as scratch, local_cluster(scratch) as cluster, Client(cluster) as client:
        counts = client.gather(client.map(process, starts, source=source, target=target))
    print(f"Workers processed {sum(counts)} planes in {len(counts)} tasks.")


if __name__ == "__main__":
    main(*(Path(name).resolve() for name in sys.argv[1:]))
