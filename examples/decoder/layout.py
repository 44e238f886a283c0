"""How samples make up planes: "The layout" in docs/methods.md."""

from reading import Reader, require


def mean(a: int, b: int) -> int:
    return (a + b + 1) >> 1


def median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), a + b - c))


class Layout:
    def __init__(self, payload: Reader, count: int, shortest_side: int, is_extended: bool) -> None:
        self.width, self.height, form = payload.varint(), payload.varint(), payload.byte()
        self.channels, self.interleaved = (form, payload.varint()) if is_extended else (form & 7, form >> 3)
        require(self.interleaved <= 1 and 1 <= self.channels <= (32 if is_extended else 4), f"unknown layout {form}")
        require(min(self.width, self.height) >= shortest_side, "a layout's planes are too small")
        self.count, self.area = count, self.width * self.height
        require(count % (self.area * self.channels) == 0, "a layout does not fit its tile")
        self.planes = count // self.area

    def references(self, plane: int) -> tuple[int, int]:
        """Both are negative for a plane that has none."""
        channel = plane % self.channels
        first = plane - 1 if channel > 0 else plane - self.channels
        second = plane - 2 if channel > 1 else plane - self.channels if channel == 1 else plane - 2 * self.channels
        return first, second if second >= 0 else first

    def in_word_order(self, samples: list[int]) -> list[int]:
        if not self.interleaved:
            return samples
        plane_order = (1, 0, 2, 3)[: self.channels] if self.channels in (3, 4) else range(self.channels)
        return [
            samples[frame + plane * self.area + pixel]
            for frame in range(0, self.count, self.channels * self.area)
            for pixel in range(self.area)
            for plane in plane_order
        ]
