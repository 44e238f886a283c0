"""Method 4 of docs/methods.md: residuals in groups of eight that share a bit width."""

from layout import Layout, mean
from reading import Reader, ceil_div, require, unzigzag
from streams import read_byte_sequence

GROUP = 8
SEGMENT = 16384


def read_groups(payload: Reader, layout: Layout, _largest: int) -> list[int]:
    segments = Reader(payload.take(payload.unsigned(4)), "the segments")
    widths = read_byte_sequence(payload, ceil_div(layout.count, GROUP))
    require(max(widths) <= 16, "a group is wider than 16 bits")
    samples: list[int] = []
    for start in range(0, layout.count, SEGMENT):
        read_segment(segments, widths[start // GROUP : (start + SEGMENT) // GROUP], layout, samples)
    segments.require_end()
    return samples


def read_segment(segments: Reader, widths: bytes, layout: Layout, samples: list[int]) -> None:
    """Appends to `samples`, since predictions reach into earlier segments."""
    predictor = segments.byte()
    above, running, back = predictor & 3, predictor & 4, (predictor >> 3) * layout.area
    require(above <= (2 if layout.width >= 9 and layout.height > 1 else 0), f"unknown predictor {predictor}")
    require(back == 0 or GROUP <= back <= len(samples), "a segment refers to a plane outside its tile")
    centre = segments.varint() if predictor == 0 else 0
    codes = [code for width in widths for code in read_group(segments, width)]

    def sample(i: int) -> int:
        return samples[i] if i >= 0 else 0

    def from_above(i: int) -> int:
        if above == 0:
            return 0
        up = i - layout.width
        if above == 1:
            return sample(up)
        return mean(mean(sample(up - 1), sample(up + 1)), sample(up))

    total = 0
    for i, code in zip(range(len(samples), layout.count), codes):
        total = (total if running else centre) + unzigzag(code)
        prediction = from_above(i)
        if back > 0:
            prediction += sample(i - back) - from_above(i - back)
        samples.append((total + prediction) % 2**16)


def read_group(segments: Reader, width: int) -> list[int]:
    bits = segments.unsigned(width)
    return [(bits >> k * width) % 2**width for k in range(GROUP)]
