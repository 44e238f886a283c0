"""Reading bytes in order, and refusing what does not fit."""


class FormatError(ValueError):
    """The file is damaged, or uses something that this decoder does not know."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise FormatError(complaint)


def unzigzag(code: int) -> int:
    return code // 2 if code % 2 == 0 else -(code + 1) // 2


def signed(number: int, bits: int) -> int:
    half = 1 << bits - 1
    return (number + half) % (2 * half) - half


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


class Reader:
    """A position in some bytes. `name` says in complaints what they are."""

    def __init__(self, data: bytes, name: str, position: int = 0) -> None:
        self.data = data
        self.name = name
        self.position = position

    def take(self, length: int) -> bytes:
        require(self.position + length <= len(self.data), f"{self.name} ends too early")
        self.position += length
        return self.data[self.position - length : self.position]

    def take_rest(self) -> bytes:
        return self.take(len(self.data) - self.position)

    def since(self, start: int) -> bytes:
        return self.data[start : self.position]

    def unsigned(self, length: int, byte_order: str = "little") -> int:
        return int.from_bytes(self.take(length), byte_order)

    def byte(self) -> int:
        return self.take(1)[0]

    def varint(self, bits: int = 64) -> int:
        number = 0
        for shift in range(0, bits, 7):
            byte = self.byte()
            number |= (byte & 127) << shift
            if byte < 128:
                break
        require(byte < 128 and number < 2**bits, f"{self.name} has a varint of more than {bits} bits")
        return number

    def block(self) -> bytes:
        return self.take(self.varint())

    def at_end(self) -> bool:
        return self.position == len(self.data)

    def require_end(self) -> None:
        require(self.at_end(), f"{self.name} has bytes left over")
