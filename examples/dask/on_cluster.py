"""Packs a tree's folders side by side, then reads windows of the archives: on_cluster.py RAW ARCHIVE

Only paths and positions pass through the scheduler. Each worker reads and writes the files itself.
"""

import logging
import subprocess
import sys
import tempfile
from pathlib import Path

import dask.array
from distributed import Client, Nanny, Scheduler, SpecCluster

import rawarray

PLANES_PER_TASK = 12
WORKERS = 2


def pack_folder(folder, archive):
    """Each folder becomes an archive with a manifest of its own, so the workers share nothing."""
    call = [*rawarray.find_command(), "pack", "-r", folder, "-o", archive / folder.name, "--threads", "1"]
    subprocess.run(call, check=True, capture_output=True)


def brightest_above_background(path):
    stack = dask.array.from_array(rawarray.open(path, threads=1), chunks=(PLANES_PER_TASK, -1, -1))
    return (stack - stack.min(axis=(1, 2), keepdims=True)).max(axis=0)


def local_cluster(scratch):
    # Even with no dashboard, every Dask process serves a status page, by default to the whole network.
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    quiet = {"silence_logs": logging.WARNING}
    worker = {"cls": Nanny, "options": {**loopback, **quiet, "nthreads": 1, "local_directory": scratch}}
    scheduler = {"cls": Scheduler, "options": {**loopback, "port": 0}}
    return SpecCluster({number: worker for number in range(WORKERS)}, scheduler, **quiet)


def main(raw, archive):
    folders = sorted(path for path in raw.iterdir() if path.is_dir())
    archive.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, local_cluster(scratch) as cluster, Client(cluster) as client:
        client.gather(client.map(pack_folder, folders, archive=archive))
        stacks = sorted(archive.rglob("*.ra"))
        projections = dask.compute(*map(brightest_above_background, stacks))
    rawarray.save(archive.with_name("projections.ra"), projections)
    print(f"Workers packed {len(folders)} folders and read {len(stacks)} stacks in windows.")


if __name__ == "__main__":
    main(*(Path(name).resolve() for name in sys.argv[1:]))
