import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, readSync, rmSync, statSync } from "node:fs";
import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { open, slice } from "rawarray";
import { COMMAND, runCommand, timeOnce } from "../measure.js";
import { atLeast, atMost, figure, heading, median, speed, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

const RANGE_BYTES = 4096;
const PLACES = 21;
const CLIENTS = 32;
const ROUNDS = 3;

/** Runs `work` against a new server process. Gives its result, and that process's peak memory where Linux tells it. */
async function withServer(archive, work) {
  const child = spawn(process.execPath, [COMMAND, "serve", archive, "--json"], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  try {
    const result = await work(JSON.parse((await once(child.stdout, "data"))[0]).url);
    const status = process.platform === "linux" ? readFileSync(`/proc/${child.pid}/status`, "utf8") : "";
    return { result, megabytes: (1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1])) / 1e6 };
  } finally {
    child.kill();
    await once(child, "close");
  }
}

const begin = (url, range) =>
  new Promise((resolve, reject) =>
    get(url, { headers: range && { range: `bytes=${range}` } }, resolve).on("error", reject),
  );

/** The server checks a whole file's SHA-256, and cuts the answer short if it is wrong. */
async function download(url, expected, range) {
  let length = 0;
  for await (const piece of await begin(url, range)) length += piece.length;
  if (length !== expected) throw new Error(`${url} gave ${length} bytes of ${expected}`);
}

/** Each range and each chunk is in a tile that was not read before, if the stack is large enough for that. */
async function timeRanges(url, tiff, archive) {
  const { size } = statSync(tiff);
  const file = openSync(tiff);
  const handle = await open(archive, { threads: 1 });
  const times = { ranges: [], chunks: [] };
  for (let place = 0; place < PLACES; place++) {
    // The first warms both up. The others go back and forth, and take in both ends of the file.
    const share = place === 0 ? 0.52 : ((7 * place) % (PLACES - 1)) / (PLACES - 2);
    const start = Math.floor(share * (size - RANGE_BYTES));
    const range = await timeOnce(async () => buffer(await begin(url, `${start}-${start + RANGE_BYTES - 1}`)));
    const expected = Buffer.alloc(RANGE_BYTES);
    readSync(file, expected, 0, RANGE_BYTES, start);
    if (!range.result.equals(expected)) throw new Error(`the range at ${start} is wrong`);
    const [depth, ...rest] = handle.tileShape;
    const first = depth * Math.floor((share * (handle.length - 1)) / depth);
    const chunk = await timeOnce(() =>
      handle.get([slice(first, first + depth), ...rest.map((length) => slice(0, length))]),
    );
    if (place === 0) continue;
    times.ranges.push(1000 * range.seconds);
    times.chunks.push(1000 * chunk.seconds);
  }
  closeSync(file);
  await handle.close();
  return times;
}

export default async function ({ scale, pathOf }) {
  const tiff = pathOf("stack.tif");
  const archive = pathOf("stack.ra");
  writeStack(pathOf("in.npy"), stackShape(2 * scale * GIB));
  runCommand("convert", pathOf("in.npy"), tiff);
  rmSync(pathOf("in.npy"));
  runCommand("pack", tiff, "-o", archive);
  const { size } = statSync(tiff);
  const fetching = (work) => withServer(archive, (url) => timeOnce(() => work(`${url}files/stack.tif`, url)));

  const { ranges, chunks } = (await fetching((url) => timeRanges(url, tiff, archive))).result.result;
  const runs = { unpack: [], whole: [], ranged: [] };
  for (let round = 0; round < ROUNDS; round++) {
    runs.unpack.push(runCommand("unpack", archive, "-o", pathOf("back")).seconds);
    rmSync(pathOf("back"), { recursive: true });
    runs.whole.push((await fetching((url) => download(url, size))).result.seconds);
    runs.ranged.push((await fetching((url) => download(url, size - 1, "1-"))).result.seconds);
  }
  const share = Math.floor(size / CLIENTS);
  const together = (client) => Promise.all(Array.from({ length: CLIENTS }, (_, number) => client(number)));
  const crowds = {
    "each its own part": await fetching((url) =>
      together((number) => download(url, share, `${number * share}-${(number + 1) * share - 1}`)),
    ),
    "each the whole file, until it has a part": await fetching((url) =>
      together(async () => {
        let length = 0;
        for await (const piece of await begin(url)) if ((length += piece.length) >= share) break;
      }),
    ),
    "each its own Zarr chunks": await fetching(async (_, url) => {
      const array = `${url}zarr/stack.ra/0`;
      const { shape, chunks: tile } = JSON.parse(await buffer(await begin(`${array}/.zarray`)));
      const [slabs, across] = shape.map((length, axis) => Math.ceil(length / tile[axis]));
      await together(async (number) => {
        for (let at = number; at < slabs * across; at += CLIENTS)
          await download(`${array}/${Math.floor(at / across)}/${at % across}/0`, 2 * tile[0] * tile[1] * tile[2]);
      });
    }),
  };

  heading(
    "Serving",
    `A TIFF stack of ${figure(size / GIB)} GiB, from a server process to clients on the same machine. A chunk is one tile, read through a handle on one thread. Whole files take the median of ${ROUNDS} runs.`,
  );
  table(
    [`${PLACES - 1} places`, "median ms", "slowest ms"],
    [
      ["4 kB of the original", median(ranges), Math.max(...ranges)],
      ["decoding a chunk", median(chunks), Math.max(...chunks)],
    ],
  );
  const [unpack, whole, ranged] = Object.values(runs).map(median);
  table(
    ["the whole file", "MB/s"],
    [
      ["unpack", speed(size, unpack)],
      ["one request", speed(size, whole)],
      ["one long range", speed(size, ranged)],
    ],
  );
  table(
    [`${CLIENTS} clients`, "MB/s", "peak MB"],
    Object.entries(crowds).map(([name, { result, megabytes }]) => [name, speed(size, result.seconds), megabytes]),
  );
  atMost("serve: the slowest 4 kB, against a chunk", Math.max(...ranges) / median(chunks), 2, "x");
  atLeast("serve: a whole file, against unpack's speed", (100 * unpack) / whole, 70, "%");
  const peak = Math.max(...Object.values(crowds).map(({ megabytes }) => megabytes));
  atMost(`serve: ${CLIENTS} clients at once, peak memory`, peak, 400, " MB");
}
