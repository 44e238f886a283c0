"""What method 6 remembers of earlier samples: "Neighbours" in docs/methods.md.

Capital letters are the document's names: S for samples, R for residuals, X for the experts' errors, C for column means.
"""

from collections.abc import Callable

import numpy as np

from answers import flags
from layout import Layout
from mixing_arithmetic import Floats, f32, floats, zeros

BORDER = 4


def around(cells: np.ndarray, y: int, x: int) -> Callable:
    return lambda up, right: cells[BORDER + y - up, BORDER + x + right]


class Plane:
    """Cells of a sample and a residual. A float32 holds any narrow sample exactly."""

    def __init__(self, layout: Layout) -> None:
        self.width, self.height = layout.width, layout.height
        self.cells = zeros(self.height + 2 * BORDER, self.width + 2 * BORDER, 2)

    def start_row(self, y: int) -> None:
        self.cells[BORDER + y, :BORDER] = self.cells[BORDER + y - 1, BORDER]

    def put(self, y: int, x: int, sample: int, residual: f32) -> None:
        row, column = BORDER + y, BORDER + x
        self.cells[row, column] = cell = sample, residual
        if y == 0:
            self.cells[:BORDER, column : column + BORDER + 1] = cell
        if x == self.width - 1:
            self.cells[row, column + 1 :] = cell
            if y == self.height - 1:
                self.cells[row + 1] = self.cells[row]

    def samples_around(self, y: int, x: int) -> Callable[[int, int], int]:
        sample = around(self.cells[..., 0], y, x)
        return lambda up, right: int(sample(up, right))

    def samples(self) -> list[int]:
        return self.cells[BORDER:-BORDER, BORDER:-BORDER, 0].astype(int).ravel().tolist()


class History:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.planes = [Plane(layout) for _ in range(layout.planes)]
        self.blank = Plane(layout)
        self.errors = zeros(BORDER + layout.planes * layout.height, layout.width + 2 * BORDER, 4)
        self.column_means = np.zeros_like(self.errors)
        self.row_means = zeros(4)

    def put(self, here: "Neighbourhood", sample: int, residual: f32, errors: Floats) -> None:
        self.planes[here.plane].put(here.y, here.x, sample, residual)
        here.X(0, 0)[:] = errors
        latest = floats(sample, abs(residual), abs(residual), 0) + 1 / 64
        self.row_means += (latest - self.row_means) * 0.0625
        here.C(0, 0)[:] = here.C(1, 0) + (latest - here.C(1, 0)) * floats(0.0625, 0.25, 0.03125, 1)


class Neighbourhood:
    """The history as seen from one sample."""

    def __init__(self, history: History, plane: int, y: int, x: int) -> None:
        layout = history.layout
        self.plane, self.y, self.x, self.channel = plane, y, x, plane % layout.channels
        planes = [history.planes[p] if p >= 0 else history.blank for p in (plane, *layout.references(plane))]
        self.S, self.S1, self.S2 = S, S1, _ = [each.samples_around(y, x) for each in planes]
        self.R, self.R1, self.R2 = [around(each.cells[..., 1], y, x) for each in planes]
        self.X = around(history.errors, plane * layout.height + y, x)
        self.C = around(history.column_means, plane * layout.height + y, x)
        self.row_means = history.row_means

        self.near = W, N, NW, NE = S(0, -1), S(1, 0), S(1, -1), S(1, 1)
        self.P = P = S1(0, 0)
        self.place = 1 + y * layout.width + x if layout.area <= 4096 else 0
        self.shape = flags(W == N, W == NW, N == NE, W == S(0, -2), N == S(2, 0), NE == S(1, 2), N == NW)
        self.reference_shape = flags(P == S1(0, -1), P == S1(1, 0), P == S1(0, 1), P == S1(-1, 0))
