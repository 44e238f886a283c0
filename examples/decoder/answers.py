"""Yes-or-no answers from an arithmetic coder: "Answers" in docs/methods.md."""

from reading import Reader


def flags(*conditions: object) -> int:
    return sum(1 << k for k, condition in enumerate(conditions) if condition)


class ArithmeticDecoder:
    def __init__(self, payload: Reader) -> None:
        self.payload = payload
        self.low, self.high, self.code = 0, 2**32 - 1, payload.unsigned(4, "big")

    def answer(self, share: int) -> bool:
        """Yes has `share` of 65536."""
        middle = self.low + ((self.high - self.low) * share >> 16)
        yes = self.code <= middle
        self.low, self.high = (self.low, middle) if yes else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low = (self.low << 8) % 2**32
            self.high = (self.high << 8 | 255) % 2**32
            self.code = (self.code << 8 | self.payload.byte()) % 2**32
        return yes
