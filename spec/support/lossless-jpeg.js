// A plain writer of lossless JPEG, in which every size of difference has a code of five bits.

const segment = (marker, ...body) => [0xff, marker, 0, body.length + 2, ...body];

function stuffed(digits) {
  const bytes = digits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "1"), 2));
  return bytes.flatMap((byte) => (byte === 0xff ? [byte, 0] : byte));
}

function codeOf(difference) {
  const size = 32 - Math.clz32(Math.abs(difference));
  const extra = (difference < 0 ? difference - 1 : difference) & (2 ** size - 1);
  return size.toString(2).padStart(5, "0") + (size % 16 ? extra.toString(2).padStart(size, "0") : "");
}

/** It restarts every `restartRows` rows. With `hasScanEach`, each sample of a pixel has a scan of its own. */
export function losslessJpeg(numbers, { height, width, samples, bits, ...settings }) {
  const { predictor = 1, pointTransform = 0, restartRows = 0, hasScanEach = false } = settings;
  const rowsEach = restartRows || height;
  const all = [...Array(samples).keys()];
  const at = (row, column, sample) => numbers[(row * width + column) * samples + sample] >> pointTransform;

  function expected(row, column, sample) {
    const a = at(row, column - 1, sample);
    const b = at(row - 1, column, sample);
    const c = at(row - 1, column - 1, sample);
    if (row % rowsEach === 0) return column === 0 ? 2 ** (bits - pointTransform - 1) : a;
    if (column === 0) return b;
    return [a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) >> 1][predictor - 1];
  }

  function scan(held) {
    const bytes = segment(
      0xda,
      held.length,
      ...held.flatMap((sample) => [sample + 1, 0]),
      predictor,
      0,
      pointTransform,
    );
    for (let first = 0; first < height; first += rowsEach) {
      let digits = "";
      for (let row = first; row < Math.min(height, first + rowsEach); row++) {
        for (let column = 0; column < width; column++) {
          for (const sample of held)
            digits += codeOf(((at(row, column, sample) - expected(row, column, sample)) << 16) >> 16);
        }
      }
      if (first > 0) bytes.push(0xff, 0xd0 + ((first / rowsEach - 1) % 8));
      bytes.push(...stuffed(digits));
    }
    return bytes;
  }

  return Uint8Array.from([
    ...[
      0xff,
      0xd8,
      ...segment(0xc3, bits, 0, height, 0, width, samples, ...all.flatMap((each) => [each + 1, 0x11, 0])),
    ],
    ...segment(0xc4, 0, 0, 0, 0, 0, 17, ...Array(11).fill(0), ...Array(17).keys()),
    ...(restartRows ? segment(0xdd, 0, restartRows * width) : []),
    ...(hasScanEach ? all.flatMap((sample) => scan([sample])) : scan(all)),
    ...[0xff, 0xd9],
  ]);
}
