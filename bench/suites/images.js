import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { read, save } from "rawarray";
import { plotCodecs } from "../../dist/report/plot.js";
import { IMAGES } from "../kinds.js";
import { inTurns, measureCodec } from "../measure.js";
import { startNativePeers } from "../native-peers.js";
import { measureBlosc, measureCharls } from "../peers.js";
import { atLeast, figure, geometricMean, heading, median, speed, sum, table } from "../report.js";

const OURS = ["fast", "balanced", "max"];
const BLOSC = "blosc-lz4 (wasm)";
const CHARLS = "jpeg-ls (wasm)";
const BEST = "best peer";
/** An array's best peer is the smallest of these: two for any data, and the specialists for pictures, floats and signals. */
const BEST_OF = ["xz-6", "blosc-zstd-5", "jpeg-xl-e7", "fpzip", "wavpack"];
const ROUNDS = 3;
const RUNS_IN_A_TURN = 4;

/**
 * For each set of arrays: the peers that take turns with our quick codecs, those that run once, and the goals. A goal for
 * ratio bounds our ratio over the rival's, as a mean and for the worst array. A goal for speed holds both ways.
 */
const PICTURES = {
  title: "Images",
  quickPeers: { [BLOSC]: measureBlosc, [CHARLS]: measureCharls },
  quickNatives: ["blosc-lz4", "blosc-zstd-5", "jpeg-ls"],
  slowNatives: ["gzip-6", "xz-6", "png", "jpeg-2000", "jpeg-xl-e7", "jpeg-xl-e9"],
  ratios: [
    { codec: "fast", rival: "blosc-zstd-5", mean: 1.1 },
    { codec: "balanced", rival: "jpeg-ls", mean: 1.12 },
    { codec: "balanced", rival: "png", worst: 1 },
    { codec: "max", rival: "jpeg-xl-e7" },
    { codec: "max", rival: "jpeg-xl-e9", mean: 1.02 },
    { codec: "max", rival: "xz-6", worst: 1 },
  ],
  speeds: [
    { codec: "fast", rival: BLOSC, goal: 2 },
    { codec: "fast", rival: "blosc-lz4" },
    { codec: "balanced", rival: CHARLS, goal: 2 },
    { codec: "balanced", rival: "jpeg-ls" },
    { codec: "max", rival: "jpeg-xl-e9", rivalWay: "encode", goal: 5 },
  ],
};
const INSTRUMENTS = {
  title: "Instruments",
  quickPeers: {},
  quickNatives: ["blosc-lz4", "blosc-zstd-5"],
  slowNatives: ["xz-6", "jpeg-xl-e7", "fpzip", "wavpack"],
  ratios: [
    { codec: "fast", rival: "blosc-zstd-5", mean: 1.12, worst: 0.95 },
    { codec: "balanced", rival: BEST, mean: 1.07, worst: 1 },
    { codec: "max", rival: BEST, mean: 1.18, worst: 1.02 },
  ],
  speeds: [{ codec: "fast", rival: "blosc-zstd-5" }],
};

async function* loadArrays(folder) {
  if (!folder) return yield* Object.entries(IMAGES).map(([name, make]) => [name, make()]);
  for (const file of readdirSync(folder).sort()) {
    if (!/^[^.].*\.(npy|ra|darr|png|tiff?)$/i.test(file)) continue;
    const { dtype, shape, data } = await read(join(folder, file));
    yield [parse(file).name, { dtype, shape, data }];
  }
}

async function measureArray(array, set, measureNative, recorded) {
  const { fast, balanced, ...quick } = await inTurns(
    Object.fromEntries([
      ...["fast", "balanced"].map((codec) => [codec, () => measureCodec(array, codec)]),
      ...Object.entries(set.quickPeers).map(([peer, measure]) => [peer, () => measure(array)]),
      ...set.quickNatives.map((peer) => [peer, () => measureNative(peer, RUNS_IN_A_TURN)]),
    ]),
    ROUNDS,
  );
  const results = { fast, balanced, max: await measureCodec(array, "max"), ...quick };
  for (const peer of set.slowNatives) results[peer] = await measureNative(peer, 1);
  for (const [peer, { bytes }] of Object.entries(recorded)) if (peer in results) results[peer] ??= { bytes };
  const sizes = BEST_OF.flatMap((peer) => results[peer]?.bytes ?? []);
  return { ...results, [BEST]: sizes.length > 0 ? { bytes: Math.min(...sizes) } : undefined };
}

async function measureFolder(folder, set, { cjxl, pathOf }) {
  const peersPath = folder && join(folder, "peers.json");
  const recorded = peersPath && existsSync(peersPath) ? JSON.parse(readFileSync(peersPath, "utf8")) : {};
  const natives = startNativePeers(pathOf());
  const arrays = [];
  try {
    for await (const [name, array] of loadArrays(folder)) {
      const path = pathOf(`${arrays.length}.npy`);
      await save(path, array);
      const measureNative = (peer, runs) =>
        peer === "jpeg-xl-e9" && !cjxl ? undefined : natives.measure(peer, path, runs);
      const results = await measureArray(array, set, measureNative, recorded[name] ?? {});
      arrays.push({ name, rawBytes: array.data.byteLength, results });
      rmSync(path);
    }
  } finally {
    natives.stop();
  }
  if (arrays.length === 0) throw new Error(`${folder} holds no NPY, RA, darr, PNG or TIFF files`);
  return arrays;
}

const ratioOf = ({ rawBytes, results }, codec) => rawBytes / results[codec].bytes;
const secondsOf = (arrays, codec, way) => sum(arrays.map(({ results }) => results[codec][`${way}Seconds`]));
const having = (arrays, codec) => arrays.filter(({ results }) => results[codec]);
const timed = (arrays, codec) => arrays.filter(({ results }) => results[codec]?.encodeSeconds);

/** The speeds are NaN for a peer whose sizes are recorded ones. */
function summarize(arrays, codec) {
  const rawBytes = sum(arrays.map((array) => array.rawBytes));
  const [encodeSpeed, decodeSpeed] = ["encode", "decode"].map((way) => rawBytes / secondsOf(arrays, codec, way));
  const ratios = arrays.map((array) => ratioOf(array, codec));
  return { codec, ratio: geometricMean(ratios), medianRatio: median(ratios), encodeSpeed, decodeSpeed };
}

function printTables(arrays, summaries, set) {
  table(
    ["codec", "mean ratio", "median ratio", "encode MB/s", "decode MB/s"],
    summaries.map(({ codec, ratio, medianRatio, encodeSpeed, decodeSpeed }) => [
      ...[codec, ratio, medianRatio],
      ...[encodeSpeed, decodeSpeed].map((each) => each / 1e6 || "-"),
    ]),
  );
  const printByArray = (title, codecs, cellOf) => {
    const columns = [...new Set([...OURS, ...codecs])];
    console.log(`\n${title}:`);
    table(
      ["array", ...columns],
      arrays.map((array) => [
        array.name,
        ...columns.map((codec) => (array.results[codec] ? cellOf(array, codec) : "-")),
      ]),
    );
  };
  printByArray(
    "Ratio by array",
    set.ratios.map(({ rival }) => rival),
    ratioOf,
  );
  const timedRivals = set.speeds.map(({ rival }) => rival).filter((rival) => timed(arrays, rival).length > 0);
  printByArray("Encode / decode MB/s by array", timedRivals, ({ rawBytes, results }, codec) =>
    ["encode", "decode"].map((way) => speed(rawBytes, results[codec][`${way}Seconds`])).join(" / "),
  );
}

function compareRatios(arrays, { title, ratios }) {
  const rows = [];
  const losses = [];
  for (const { codec, rival, mean, worst } of ratios) {
    const both = having(arrays, rival);
    if (both.length === 0) continue;
    const gains = both.map((array) => ratioOf(array, codec) / ratioOf(array, rival));
    rows.push([codec, rival, geometricMean(gains), median(gains), Math.min(...gains)]);
    for (const [at, gain] of gains.entries()) {
      if (gain < 1) losses.push([both[at].name, codec, rival, `${figure(100 / gain - 100)}%`]);
    }
    const what = `${title}, ${codec}: ratio against ${rival}`;
    if (mean) atLeast(what, geometricMean(gains), mean, "x");
    if (worst) atLeast(`${what}, at worst`, Math.min(...gains), worst, "x");
  }
  console.log("\nOur ratio over theirs:");
  table(["codec", "against", "mean", "median", "worst"], rows);
  if (losses.length === 0) return;
  console.log("\nWhere we lose:");
  table(["array", "codec", "to", "larger by"], losses);
}

function compareSpeeds(arrays, { title, speeds }) {
  const rows = [];
  for (const { codec, rival, rivalWay, goal } of speeds) {
    const both = timed(arrays, rival);
    if (both.length === 0) continue;
    const name = rivalWay ? `${rival}'s ${rivalWay}` : rival;
    for (const way of ["encode", "decode"]) {
      const gainOn = (some) => secondsOf(some, rival, rivalWay ?? way) / secondsOf(some, codec, way);
      rows.push([`${codec}, ${way}`, name, gainOn(both), median(both.map((array) => gainOn([array])))]);
      if (goal) atLeast(`${title}, ${codec}: ${way} speed against ${name}`, gainOn(both), goal, "x");
    }
  }
  console.log("\nOur speed over theirs:");
  table(["codec", "against", "over all arrays", "median"], rows);
}

async function runSet(folder, set, call) {
  const arrays = await measureFolder(folder, set, call);
  const subject = `${arrays.length} ${folder ? `arrays in ${basename(folder)}` : "generated images"}`;
  const codecs = Object.keys(arrays[0].results);
  const recorded = codecs.filter(
    (codec) => codec !== BEST && timed(arrays, codec).length < having(arrays, codec).length,
  );
  const missing = codecs.filter((codec) => having(arrays, codec).length === 0);
  heading(
    set.title,
    `${subject}. Ratios count whole files, and a mean is geometric. Speeds are in memory, on one thread, with every ` +
      `result decoded and compared. Peers without (wasm) are native. The best peer is the smallest of ${BEST_OF.join(", ")}.` +
      (recorded.length > 0 ? `\n\nNot run, with sizes from peers.json: ${recorded.join(", ")}.` : "") +
      (missing.length > 0 ? `\n\nNot run, and left out: ${missing.join(", ")}.` : ""),
  );
  const summaries = codecs
    .filter((codec) => having(arrays, codec).length === arrays.length)
    .map((codec) => summarize(arrays, codec));
  printTables(arrays, summaries, set);
  compareRatios(arrays, set);
  compareSpeeds(arrays, set);
  return { subject, summaries: summaries.filter(({ encodeSpeed }) => encodeSpeed > 0) };
}

export default async function (call) {
  // An image this small compiles the code that `max` then runs only once.
  await measureCodec(IMAGES.stars(), "max");
  if (call.folder || !call.instruments) {
    const { subject, summaries } = await runSet(call.folder, PICTURES, call);
    if (call.plot) writeFileSync(call.plot, plotCodecs(summaries, `Lossless codecs on ${subject}`, "One thread."));
  }
  if (call.instruments) await runSet(call.instruments, INSTRUMENTS, call);
}
