"""What follows the data: "Trailer" in docs/format.md."""

import math
import re
import struct
import zlib
from typing import Any

import msgpack

from header import RECORD, Header, item_size
from reading import FormatError, Reader, require

OPENING_MARK = b"\xc1RAMETA\n"
CLOSING_MARK = b"\xc1END"
WHOLE_FLOAT, BIG_INTEGER, UTF16_TEXT, MAP_AS_LIST = range(4)

BODY_KEYS = {"metadata": dict, "quantization": dict, "fields": list, "ragged": bool, "trailing": bytes}
QUANTIZATION_KEYS = {"step": (int, float), "dtype": str, "decimals": int}
FIELD_KEYS = {"name": str, "dtype": str, "offset": int, "shape": list}


def classic_file_has_trailer(after_data: bytes) -> bool:
    """Also true of a damaged mark, so that `read_trailer` refuses it: the values may be quantized."""
    matching = sum(found == wanted for found, wanted in zip(after_data, OPENING_MARK))
    return matching >= 6 if len(after_data) >= 8 else 0 < matching == len(after_data)


def read_trailer(file: Reader, header: Header) -> tuple[dict, bytes]:
    """Returns the body and the attachment."""
    start = file.position
    require(file.take(8) == OPENING_MARK, "the trailer's opening mark is damaged")
    body_length, attachment_length = file.unsigned(4), file.unsigned(8)
    body = file.take(body_length)
    checksum = zlib.crc32(file.since(start))
    attachment = file.take(attachment_length)
    data_length, closing_mark = file.take(8), file.take(4)
    require(file.unsigned(4) == zlib.crc32(data_length + closing_mark, checksum), "the trailer's checksum is wrong")
    require(closing_mark == CLOSING_MARK, "the trailer's closing mark is damaged")
    require(int.from_bytes(data_length, "little") == start - len(header.stored), "the trailer is that of other data")
    return parse_body(body, header), attachment


def parse_body(stored: bytes, header: Header) -> dict:
    try:
        body = msgpack.unpackb(stored) if stored else {}
    except ValueError as error:
        raise FormatError(f"the trailer's body is not MessagePack: {error!r}") from error
    body = known_entries(body, "the trailer", BODY_KEYS, required=())
    for key in body.keys() & {"metadata", "quantization", "fields"}:
        body[key] = without_extensions(body[key])
    if "quantization" in body:
        require(header.is_integer and header.elbyte in (1, 2, 4, 8), f"{header.dtype} values cannot be quantized")
        body["quantization"] = checked_quantization(body["quantization"])
    if "fields" in body:
        require(header.eltype == RECORD, "only records can have fields")
        body["fields"] = [checked_field(field, header.elbyte) for field in body["fields"]]
    return body


def known_entries(entries: Any, name: str, types: dict, required: tuple[str, ...]) -> dict:
    require(isinstance(entries, dict), f"{name} is not a map")
    for key in required:
        require(key in entries, f"{name} lacks {key!r}")
    known = {key: value for key, value in entries.items() if not str(key).startswith("x-")}
    for key, value in known.items():
        require(key in types, f"unknown key {key!r} in {name}")
        # A map may be spelt as a list, with extension type 3.
        require(isinstance(value, types[key]) or types[key] is dict and is_map_as_list(value), f"bad {key!r} in {name}")
    return known


def checked_quantization(entries: Any) -> dict:
    quantization = known_entries(entries, "the quantization", QUANTIZATION_KEYS, required=("step", "dtype"))
    step, dtype, decimals = quantization["step"], quantization["dtype"], quantization.get("decimals")
    require(dtype in ("float16", "bfloat16", "float32", "float64"), f"unknown quantized dtype {dtype!r}")
    require(0 < step < float("inf"), f"the quantization has a step of {step}")
    if decimals is not None:
        require(abs(decimals) <= 300 and step == float(f"1e{-decimals}"), "the decimals do not fit the step")
    return quantization


def checked_field(entries: Any, record_size: int) -> dict:
    field = known_entries(entries, "a field", FIELD_KEYS, required=("name", "dtype", "offset"))
    offset, shape = field["offset"], field.get("shape", [])
    require(all(isinstance(number, int) and number >= 0 for number in [offset, *shape]), "a field has a bad place")
    require(offset + math.prod(shape) * item_size(field["dtype"]) <= record_size, "a field lies outside its record")
    return field


def is_map_as_list(value: Any) -> bool:
    return isinstance(value, list) and value[:1] == [msgpack.ExtType(MAP_AS_LIST, b"")]


def without_extensions(value: Any) -> Any:
    if isinstance(value, msgpack.ExtType):
        return extension_value(value.code, value.data)
    if is_map_as_list(value):
        items = [without_extensions(item) for item in value[1:]]
        require(len(items) % 2 == 0, "a map in the trailer has a key without a value")
        return text_keyed(list(zip(items[::2], items[1::2])))
    if isinstance(value, list):
        return [without_extensions(item) for item in value]
    if isinstance(value, dict):
        return text_keyed([(key, without_extensions(item)) for key, item in value.items()])
    require(value is None or isinstance(value, (int, float, str)), f"unknown value {value!r} in the trailer")
    return value


def text_keyed(pairs: list[tuple]) -> dict:
    require(all(isinstance(key, str) for key, _ in pairs), "a map in the trailer has a key that is not text")
    return dict(pairs)


def extension_value(code: int, data: bytes) -> float | int | str:
    if code == WHOLE_FLOAT and len(data) == 8:
        return struct.unpack("<d", data)[0]
    if code == BIG_INTEGER and re.fullmatch(rb"-?[0-9]+", data):
        return int(data)
    if code == UTF16_TEXT and len(data) % 2 == 0:
        return data.decode("utf-16-le", "surrogatepass")
    raise FormatError(f"{'unknown' if code > MAP_AS_LIST else 'malformed'} extension type {code} in the trailer")
