// Lossless JPEG with Huffman codes, as annex H of ITU-T T.81 has it.
import { bytesOf } from "../array/bytes.js";
import { damagedJpeg, type JpegHeader, MARKER, nextMarker, splitSegments, unsupportedJpeg } from "./jpeg-header.js";

/** By the next 16 bits of the data: 32 times the length of their code, plus the size of the difference that follows it. */
type Table = Uint16Array;

interface Scan {
  /** For each of its components: which of a pixel's samples that is, and its codes. */
  places: number[];
  tables: Table[];
  predictor: number;
  /** The low bits that the writer cut off. */
  pointTransform: number;
}

const FIRST_RESTART = 0xd0;

function readTables(segment: Uint8Array, tables: Map<number, Table>): void {
  for (let at = 4; at < segment.length;) {
    const table = new Uint16Array(2 ** 16);
    tables.set(segment[at], table);
    const counts = segment.subarray(at + 1, (at += 17));
    let filled = 0;
    for (const [index, count] of counts.entries()) {
      for (const size of segment.subarray(at, (at += count))) {
        const end = filled + 2 ** (15 - index);
        // Some writers list sizes that cannot occur, which do no harm until they are used.
        if (size <= 16) table.fill(32 * (index + 1) + size, filled, end);
        filled = end;
      }
    }
    if (at > segment.length || filled > table.length) throw damagedJpeg("a table of its codes does not read");
  }
}

/** `components` are the numbers of a pixel's samples. Those that this scan holds are struck out. */
function readScan(segment: Uint8Array, components: number[], known: Map<number, Table>, bits: number): Scan {
  const count = segment[4];
  const [predictor, , pointTransform] = segment.subarray(5 + 2 * count);
  if (!(count > 0 && predictor >= 1 && predictor <= 7 && pointTransform < bits))
    throw damagedJpeg("the header of a scan does not read");
  const scan: Scan = { places: [], tables: [], predictor, pointTransform };
  for (let at = 5; at < 5 + 2 * count; at += 2) {
    // A scan of all the components has them in order, however it numbers them.
    const place = count === components.length ? scan.places.length : components.indexOf(segment[at]);
    const table = known.get(segment[at + 1] >> 4);
    if (!table || !(components[place] >= 0)) throw damagedJpeg("a scan names a component or a table that it lacks");
    components[place] = -1;
    scan.places.push(place);
    scan.tables.push(table);
  }
  return scan;
}

function predict(predictor: number, left: number, up: number, corner: number): number {
  if (predictor === 2) return up;
  if (predictor === 3) return corner;
  if (predictor === 4) return left + up - corner;
  if (predictor === 5) return left + ((up - corner) >> 1);
  if (predictor === 6) return up + ((left - corner) >> 1);
  return (left + up) >> 1;
}

/** Fills `values`, which are whole rows, from the data between two markers. Sums wrap around at 16 bits. */
function decodeRows(data: Uint8Array, values: Uint16Array, scan: Scan, { width, samples, bits }: JpegHeader): void {
  const { places, tables, predictor, pointTransform } = scan;
  const rowLength = width * samples;
  let from = 0;
  let held = 0;
  let heldBits = 0;
  function peek(): number {
    for (; heldBits < 16; heldBits += 8) {
      const byte = from < data.length ? data[from] : 0;
      // A zero follows each 255, so that it is no marker.
      from += byte === 0xff ? 2 : 1;
      held = (held << 8) | byte;
    }
    return (held >> (heldBits - 16)) & 0xffff;
  }
  function readDifference(table: Table): number {
    const entry = table[peek()];
    if (entry === 0) throw damagedJpeg("it has a code that its table lacks");
    heldBits -= entry >> 5;
    const size = entry & 31;
    if (size === 0 || size === 16) return size << 11;
    const digits = peek() >> (16 - size);
    heldBits -= size;
    return digits >> (size - 1) ? digits : digits - (1 << size) + 1;
  }

  for (let row = 0; row < values.length; row += rowLength) {
    for (let pixel = row; pixel < row + rowLength; pixel += samples) {
      for (let component = 0; component < places.length; component++) {
        const at = pixel + places[component];
        let expected;
        if (pixel === row) expected = row === 0 ? 1 << (bits - pointTransform - 1) : values[at - rowLength];
        else if (row === 0 || predictor === 1) expected = values[at - samples];
        else
          expected = predict(predictor, values[at - samples], values[at - rowLength], values[at - rowLength - samples]);
        values[at] = expected + readDifference(tables[component]);
      }
    }
    if (8 * (from - data.length) > heldBits) throw damagedJpeg("it ends too early");
  }
  if (pointTransform === 0) return;
  for (const place of places) for (let at = place; at < values.length; at += samples) values[at] <<= pointTransform;
}

/** Prediction starts anew every `interval` pixels, unless that is 0. Gives the place of the marker after the scan. */
function decodeScan(data: Uint8Array, values: Uint16Array, scan: Scan, interval: number, header: JpegHeader): number {
  if (interval % header.width !== 0) throw unsupportedJpeg("lossless JPEG that restarts within a row");
  const step = interval * header.samples || values.length;
  for (let start = 0, from = 0, number = 0; ; number++) {
    const end = nextMarker(data, from);
    decodeRows(data.subarray(from, end), values.subarray(start, (start += step)), scan, header);
    from = end;
    while (data[from + 1] === 0xff) from++;
    const isRestart = data[from + 1] === FIRST_RESTART + (number % 8);
    if (start >= values.length) return isRestart ? from + 2 : from;
    if (!isRestart) throw damagedJpeg("a restart marker is missing");
    from += 2;
  }
}

export function decodeLossless(stream: Uint8Array, header: JpegHeader): Uint8Array {
  const { height, width, samples, bits } = header;
  if (height * width * samples > 8 * stream.length) throw damagedJpeg("it ends too early");
  const values = new Uint16Array(height * width * samples);
  const tables = new Map<number, Table>();
  let components: number[] | undefined;
  let interval = 0;
  let unread = stream.subarray(2);
  do {
    const { segments, rest } = splitSegments(unread, 0);
    for (const segment of segments) {
      if (segment[1] === MARKER.tables) readTables(segment, tables);
      if (segment[1] === MARKER.restarts) interval = 256 * segment[4] + segment[5];
      if (segment[1] === MARKER.lossless)
        components ??= Array.from({ length: samples }, (_, place) => segment[10 + 3 * place]);
    }
    const scan = readScan(segments[segments.length - 1], components ?? [], tables, bits);
    unread = rest.subarray(decodeScan(rest, values, scan, interval, header));
  } while (components?.some((number) => number >= 0));
  return bits > 8 ? bytesOf(values) : new Uint8Array(values);
}
