"""Runs the native codecs that are installed, for bench/native-peers.js. Each line of input asks for one measurement.

Debian has them in python3-numpy, python3-blosc, python3-pil, libcharls2, libjxl-tools, libopenjp2-tools, fpzip-utils and
wavpack. All run on one thread, and every result is decoded and compared. The programs are timed as whole processes.
"""
import ctypes
import ctypes.util
import functools
import importlib
import io
import json
import lzma
import shutil
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np

SCRATCH = Path(sys.argv[1])
MOST_CHANNELS = 16


class Unsuited(Exception):
    """The codec is not installed, or is not made for this array."""


def need(condition):
    if not condition:
        raise Unsuited


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Unsuited from error


def is_signal(array):
    return array.ndim == 2 and array.shape[1] <= MOST_CHANNELS


def is_mosaic(samples):
    if samples.ndim != 2 or samples.shape[0] % 2 or samples.shape[1] % 2:
        return False
    return 2 * np.abs(samples[:, 2:] - samples[:, :-2]).mean() < np.abs(samples[:, 1:] - samples[:, :-1]).mean()


def as_picture(array):
    """The best case for a picture codec: the minimum subtracted, and planes, bands or a mosaic's colours one above another."""
    need(array.dtype.kind in "iu" and array.ndim >= 2 and not is_signal(array))
    samples = array.astype(np.int64) - int(array.min())
    if samples.max() > 65535:  # A few bright pixels: their ranks are free.
        samples = np.unique(samples, return_inverse=True)[1].reshape(array.shape)
    need(samples.max() <= 65535)
    if is_mosaic(samples):
        samples = np.stack([samples[y::2, x::2] for y in (0, 1) for x in (0, 1)])
    is_colour = samples.ndim == 3 and samples.shape[2] == 3
    if samples.ndim == 3 and samples.shape[2] <= MOST_CHANNELS and not is_colour:
        samples = samples.transpose(2, 0, 1)
    samples = np.ascontiguousarray(samples, np.uint8 if samples.max() < 256 else np.uint16)
    return samples if is_colour else samples.reshape(-1, samples.shape[-1])


# Each peer takes an array, and returns the bytes that must come back, how to encode them, and how to decode the result.


def general(encode, decode):
    def prepare(array):
        values = array.tobytes()
        return values, lambda: encode(values), decode

    return prepare


def blosc(name, shuffles):
    def prepare(array):
        library, values = module("blosc"), array.tobytes()
        library.set_nthreads(1)
        ways = [functools.partial(library.compress, values, array.itemsize, 5, shuffle, name) for shuffle in shuffles]
        return values, min(ways, key=lambda way: len(way())), library.decompress

    return prepare


def png(array):
    Image, picture = module("PIL.Image"), as_picture(array)
    need(picture.ndim == 2 or picture.itemsize == 1)

    def encode():
        file = io.BytesIO()
        Image.fromarray(picture).save(file, "PNG", optimize=True)
        return file.getvalue()

    return picture.tobytes(), encode, lambda data: np.asarray(Image.open(io.BytesIO(data)), picture.dtype)


def jpeg_ls(array):
    need(ctypes.util.find_library("charls"))
    library, picture = ctypes.CDLL(ctypes.util.find_library("charls")), as_picture(array)
    is_colour = picture.ndim == 3
    bits = 8 * picture.itemsize if is_colour else max(2, int(picture.max()).bit_length())
    frame = (ctypes.c_uint32 * 4)(picture.shape[1], picture.shape[0], bits, 3 if is_colour else 1)

    def run(role, steps):
        create = getattr(library, f"charls_jpegls_{role}_create")
        create.restype = ctypes.c_void_p
        coder = ctypes.c_void_p(create())
        for name, *arguments in steps:
            if getattr(library, f"charls_jpegls_{role}_{name}")(coder, *arguments):
                raise RuntimeError(f"CharLS failed to {name}")
        getattr(library, f"charls_jpegls_{role}_destroy")(coder)

    def span(values):
        return ctypes.c_void_p(values.ctypes.data), ctypes.c_size_t(values.nbytes)

    def encode():
        coded, length = np.empty(2 * picture.nbytes + 1024, np.uint8), ctypes.c_size_t()
        colour = [("set_interleave_mode", 2), ("set_color_transformation", 1)] if is_colour else []
        coding = [("set_destination_buffer", *span(coded)), ("encode_from_buffer", *span(picture), 0)]
        run("encoder", [("set_frame_info", frame), *colour, *coding, ("get_bytes_written", ctypes.byref(length))])
        return coded[: length.value]

    def decode(coded):
        back = np.empty_like(picture)
        run("decoder", [("set_source_buffer", *span(coded)), ("read_header",), ("decode_to_buffer", *span(back), 0)])
        return back

    return picture.tobytes(), encode, decode


def programs(values, head, kind, coded, encoder, decoder):
    """The command lines turn `in.KIND`, which is `head` and `values`, into `coded`, and that into `back.KIND`."""
    need(shutil.which(encoder.split()[0]))
    (SCRATCH / f"in.{kind}").write_bytes(head + values)

    def run(line, result):
        subprocess.run(line.split(), check=True, capture_output=True, cwd=SCRATCH)
        return (SCRATCH / result).read_bytes()

    return values, lambda: run(encoder, coded), lambda _: run(decoder, f"back.{kind}")[-len(values) :]


def picture_programs(coded, encoder, decoder):
    def prepare(array):
        picture = as_picture(array)
        kind, magic = ("ppm", "P6") if picture.ndim == 3 else ("pgm", "P5")
        head = f"{magic}\n{picture.shape[1]} {picture.shape[0]}\n{np.iinfo(picture.dtype).max}\n".encode()
        levels = min(6, min(picture.shape[:2]).bit_length())
        lines = [line.format(kind=kind, coded=coded, levels=levels) for line in (encoder, decoder)]
        return programs(picture.astype(picture.dtype.newbyteorder(">")).tobytes(), head, kind, coded, *lines)

    return prepare


def jpeg_xl(effort):
    encoder = f"cjxl in.{{kind}} {{coded}} -d 0 -e {effort} --num_threads=0"
    return picture_programs("coded.jxl", encoder, "djxl {coded} back.{kind} --num_threads=0")


def fpzip(array):
    need(array.dtype in (np.float32, np.float64) and 1 <= array.ndim <= 3)
    kind, lengths = "float" if array.itemsize == 4 else "double", " ".join(map(str, array.shape[::-1]))
    encoder = f"fpzip -q -t {kind} -{array.ndim} {lengths} -i in.raw -o coded.fpz"
    return programs(array.tobytes(), b"", "raw", "coded.fpz", encoder, "fpzip -q -d -i coded.fpz -o back.raw")


def wavpack(array):
    need(array.dtype == np.int16 and is_signal(array))
    encoder = f"wavpack -y -hh -x3 --raw-pcm=44100,16s,{array.shape[1]},le in.raw -o coded.wv"
    return programs(array.tobytes(), b"", "raw", "coded.wv", encoder, "wvunpack -y -r coded.wv -o back.raw")


PEERS = {
    "gzip-6": general(zlib.compress, zlib.decompress),
    "xz-6": general(lzma.compress, lzma.decompress),
    "blosc-lz4": blosc("lz4", [1]),
    "blosc-zstd-5": blosc("zstd", [0, 1, 2]),
    "png": png,
    "jpeg-2000": picture_programs(
        "coded.j2k", "opj_compress -i in.{kind} -o {coded} -n {levels}", "opj_decompress -i {coded} -o back.{kind}"
    ),
    "jpeg-ls": jpeg_ls,
    "jpeg-xl-e7": jpeg_xl(7),
    "jpeg-xl-e9": jpeg_xl(9),
    "fpzip": fpzip,
    "wavpack": wavpack,
}


@functools.lru_cache(maxsize=4)
def prepared(peer, path):
    return PEERS[peer](np.load(path))


def best_of(runs, work):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return result, min(times)


def measure(peer, path, runs):
    try:
        values, encode, decode = prepared(peer, path)
    except Unsuited:
        return None
    coded, encode_seconds = best_of(runs, encode)
    back, decode_seconds = best_of(runs, lambda: decode(coded))
    if bytes(back) != values:
        sys.exit(f"{peer} did not give {path} back")
    return {"bytes": len(coded), "encodeSeconds": encode_seconds, "decodeSeconds": decode_seconds}


for request in sys.stdin:
    print(json.dumps(measure(**json.loads(request))), flush=True)
