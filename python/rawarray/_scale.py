"""Finds in a format's header what the stored values stand for: stored * scale + offset."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

Tags = Mapping[str, Any]
Shape = tuple[int, ...]
#: An array where planes or bands differ, which broadcasts against the values. None where no such number exists.
Factor = float | npt.NDArray[np.float64] | None
#: A scale and an offset, or lists of them that broadcast against the values.
Pairs = npt.NDArray[np.float64]


def _pair(scale: Any, offset: Any) -> Pairs:
    return np.array([1 if scale in (None, "") else scale, 0 if offset in (None, "") else offset], float)


def _of_dicom_image(tags: Tags, axes: int) -> Pairs:
    if tags.get("ModalityLUTSequence"):
        raise ValueError("a table gives the values")

    def pair_in(groups: Tags, default: Pairs) -> Pairs:
        found = groups.get("PixelValueTransformationSequence")
        return _pair(found[0].get("RescaleSlope"), found[0].get("RescaleIntercept")) if found else default

    pair = _pair(tags.get("DoseGridScaling") or tags.get("RescaleSlope"), tags.get("RescaleIntercept"))
    pair = pair_in((tags.get("SharedFunctionalGroupsSequence") or [{}])[0], pair)
    frames = [pair_in(groups, pair) for groups in tags.get("PerFrameFunctionalGroupsSequence") or [{}]]
    return np.reshape(frames, (-1, *[1] * (axes - 1), 2))


def _of_dicom(tags: Tags, shape: Shape) -> Pairs:
    varying = tags.get("perSlice")
    if not varying:
        return _of_dicom_image(tags, len(shape) - ("files" in tags))
    slices = ({**tags, **dict(zip(varying, values))} for values in zip(*varying.values()))
    return np.stack([_of_dicom_image(each, len(shape) - 1) for each in slices])


def _of_tiff(tags: Tags, _: Shape) -> Pairs:
    description = str(tags.get("description", ""))
    calibration = dict(re.findall(r"^(cf|c0|c1)=(.*)$", description, re.MULTILINE))
    if description.startswith("ImageJ=") and "cf" in calibration:
        if int(calibration["cf"]) != 0:
            raise ValueError("the calibration is no straight line")
        return _pair(calibration["c1"], calibration["c0"])
    bands = np.tile(_pair(1, 0), (tags.get("samples", 1), 1))
    for attributes, text in re.findall(r"<Item\b([^>]*)>([^<]*)<", str(tags.get("gdalMetadata", ""))):
        item = dict(re.findall(r"""(\w+)=["']([^"']*)""", attributes))
        if item.get("role") in ("scale", "offset"):
            bands[int(item.get("sample", 0)), int(item["role"] == "offset")] = float(text)
    return bands.reshape(-1, 1, 1, 2) if tags.get("samplesFirst") else bands


FORMATS: dict[str, Callable[[Tags, Shape], Pairs]] = {
    "dicom": _of_dicom,
    "fits": lambda tags, _: _pair(tags.get("BSCALE"), tags.get("BZERO")),
    "nifti": lambda tags, _: _pair(tags["scl_slope"], tags.get("scl_inter")) if tags.get("scl_slope") else _pair(1, 0),
    "tiff": _of_tiff,
}


def _factor(numbers: npt.NDArray[np.float64], shape: Shape) -> Factor:
    if not np.isfinite(numbers).all():
        raise ValueError("not a number")
    if (numbers == numbers.flat[0]).all():
        return float(numbers.flat[0])
    np.broadcast_to(numbers, shape)
    return numbers


def scale_and_offset(metadata: Mapping[str, object], shape: Shape) -> tuple[Factor, Factor]:
    for name, pairs_of in FORMATS.items():
        if isinstance(tags := metadata.get(name), dict):
            try:
                pairs = pairs_of(tags, shape)
                return _factor(pairs[..., 0], shape), _factor(pairs[..., 1], shape)
            except (ValueError, TypeError, LookupError, AttributeError):
                # A header can hold anything. None fails in the user's sum, where 1 would give wrong numbers.
                return None, None
    return 1.0, 0.0
