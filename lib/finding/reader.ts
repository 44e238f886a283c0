// The reader for a file of no known format. Its arrays are guesses: a wrong one costs size, and never correctness.
import { type ByteSource, sliceSource } from "../io/source.js";
import { chosenMember } from "../stream/members.js";
import type { ArrayReader, ReaderOptions } from "../stream/reader.js";
import { contiguousReader } from "../stream/readers/contiguous.js";
import type { Contents, DeflateStream, Recipe, Run } from "../stream/runs.js";
import { type FoundArray, gatherArrays, type Part, storedValues } from "./arrays.js";
import { rowBytesOf } from "./model.js";
import { type Findings, type FoundStream, search } from "./search.js";
import { startOf } from "./streams.js";

/** Without pixels, a stream that expands less than this gains little from another compressor. */
const MIN_EXPANSION = 1.5;

interface Placed {
  part: Part;
  array: FoundArray;
  member?: string;
  recipe: Recipe;
}

const memberName = (index: number): string => `guess-${index + 1}`;

function* runsOf({ part: { raster, offset }, array, member, recipe }: Placed): Generator<Run> {
  const { model, start, rows, count, period } = raster;
  const frameBytes = rows * rowBytesOf(model);
  const runs = period === frameBytes ? 1 : count;
  const length = (count * frameBytes) / runs;
  const [outermost, ...inner] = array.shape;
  const stepBytes = array.size / outermost;
  for (let run = 0; run < runs; run++) {
    const box = {
      start: [(offset + run * length) / stepBytes, ...inner.map(() => 0)],
      shape: [length / stepBytes, ...inner],
    };
    yield { position: start + run * period, length, member, box, recipe };
  }
}

/** Where the arrays lie, and how many of the file's bytes that accounts for. */
function describe(findings: Findings, arrays: FoundArray[]): { contents(): Contents; pixelBytes: number } {
  const placedIn = new Map<FoundStream | undefined, Placed[]>();
  const recipes = new Map<string, Recipe>();
  for (const [index, array] of arrays.entries()) {
    const member = index > 0 ? memberName(index) : undefined;
    for (const part of array.parts) {
      const holder = part.path.at(-1);
      const compression = holder?.chunk && (holder.isZlib ? "zlib" : "deflate");
      const steps = { bigEndian: array.model.bigEndian, isShuffled: (holder?.chunk?.shuffle ?? 1) > 1, compression };
      const key = JSON.stringify(steps);
      const recipe = recipes.get(key) ?? steps;
      recipes.set(key, recipe);
      const placed = { part, array, member, recipe };
      if (!placedIn.get(holder)?.push(placed)) placedIn.set(holder, [placed]);
    }
  }
  const isChunk = (stream: FoundStream): boolean => stream.chunk !== undefined && placedIn.has(stream);
  const isWorthwhile = (stream: FoundStream): boolean =>
    placedIn.has(stream) ||
    stream.contentSize >= MIN_EXPANSION * stream.length ||
    (stream.inner?.streams.some(isWorthwhile) ?? false);

  function contentsOf(holder: FoundStream | undefined, streams: FoundStream[]): Contents {
    function* runs(): Generator<Run> {
      for (const placed of placedIn.get(holder) ?? []) yield* runsOf(placed);
      for (const stream of streams.filter(isChunk)) {
        const position = startOf(stream);
        const [run] = (placedIn.get(stream) ?? []).flatMap((placed) => [...runsOf(placed)]);
        yield { ...run, position, length: stream.position + stream.length - position };
      }
    }
    function* others(): Generator<DeflateStream> {
      for (const stream of streams.filter((each) => !isChunk(each) && isWorthwhile(each))) {
        const { position, length, contentSize, inner } = stream;
        yield { position, length, contentSize, ...contentsOf(stream, inner?.streams ?? []) };
      }
    }
    return { runs: { [Symbol.iterator]: runs }, streams: { [Symbol.iterator]: others } };
  }

  let pixelBytes = 0;
  for (const {
    part: { raster },
  } of placedIn.get(undefined) ?? [])
    pixelBytes += raster.count * raster.rows * rowBytesOf(raster.model);
  for (const stream of findings.streams) if (isWorthwhile(stream)) pixelBytes += stream.length;
  return { contents: () => contentsOf(undefined, findings.streams), pixelBytes };
}

/** Its own array is the largest guess, or is empty. It owns `source`. */
export async function openAnyFile(source: ByteSource, options: ReaderOptions): Promise<ArrayReader> {
  const findings = await search(source, options);
  const arrays = await gatherArrays(source, findings);
  const { contents, pixelBytes } = describe(findings, arrays);
  const members = arrays.map(({ dtype, shape }, index) => ({ name: memberName(index), dtype, shape }));

  function readerOf(array: FoundArray | undefined): ArrayReader {
    const { dtype = "uint8", shape = [0], model } = array ?? {};
    const layout = {
      format: "bytes",
      header: { dtype, shape },
      details: { pixelBytes },
      offset: 0,
      bigEndian: model?.bigEndian,
    };
    return contiguousReader(array ? storedValues(source, array) : sliceSource(source, 0, 0), layout, options);
  }

  async function openMember(name: string): Promise<ArrayReader> {
    const member = chosenMember(members, name, source.name);
    return { ...readerOf(arrays[members.findIndex((each) => each.name === member)]), members, member, openMember };
  }

  const reader = arrays.length > 1 ? await openMember(memberName(0)) : readerOf(arrays[0]);
  return { ...reader, runs: () => [contents()], close: () => reader.close().finally(() => source.close()) };
}
