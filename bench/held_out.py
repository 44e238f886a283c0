"""Writes the held-out images, on which no codec is tuned, as NPY files: python3 bench/held_out.py FOLDER

They come from Debian 12 packages, which are downloaded and unpacked but not installed.
Needs python3-astropy, python3-nibabel, python3-pil and python3-pydicom.
"""
import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np
import pydicom
from astropy.io import fits
from PIL import Image


def spectrum(path):
    return fits.getdata(path)[800:1800, 1200:2800]


def volume(path):
    return np.asarray(nibabel.load(path).dataobj.get_unscaled()).T


def picture(path):
    return np.asarray(Image.open(path))


def garments(path):
    return np.frombuffer(gzip.decompress(path.read_bytes()), np.uint8, 2000 * 28 * 28, 16).reshape(-1, 28, 28)


# name: (package, file, how to read it)
IMAGES = {
    "arc_spectrum": ("eso-midas-testdata", "thar5s.fit", spectrum),
    "elevation": ("python-matplotlib-data", "jacksboro_fault_dem.npz", lambda path: np.load(path)["elevation"]),
    "cell_phase": ("python3-skimage", "cell.png", picture),
    "astronaut": ("python3-skimage", "astronaut.png", picture),
    "motorcycle": ("python3-skimage", "motorcycle_left.png", picture),
    "mr_brain": ("mricron-data", "ch2.nii.gz", volume),
    "mr_head": ("insighttoolkit5-examples", "KmeansTest_T1UCharRaw.nii.gz", volume),
    "ct_slice": ("python3-pydicom", "J2K_pixelrep_mismatch.dcm", lambda path: pydicom.dcmread(path).pixel_array),
    "garments": ("dataset-fashion-mnist", "train-images-idx3-ubyte.gz", garments),
}

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
with tempfile.TemporaryDirectory() as scratch:
    subprocess.run(["apt-get", "download", *{package for package, _, _ in IMAGES.values()}], cwd=scratch, check=True)
    for archive in Path(scratch).glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", archive, scratch], check=True)
    for name, (_, file, read) in IMAGES.items():
        array = read(next(Path(scratch).rglob(file)))
        np.save(folder / f"{name}.npy", np.ascontiguousarray(array, array.dtype.newbyteorder("<")))
        print(name, array.dtype, array.shape)
