import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { read } from "rawarray";
import { plotCodecs } from "../../dist/report/plot.js";
import { IMAGES } from "../kinds.js";
import { inTurns, measureCodec } from "../measure.js";
import { measureBlosc, measureCharls, timeCjxl } from "../peers.js";
import { atLeast, atMost, figure, geometricMean, heading, speed, sum, table } from "../report.js";

const OURS = ["fast", "balanced", "max"];
const [BLOSC, CHARLS] = ["blosc-lz4 (wasm)", "jpeg-ls (wasm)"];
/** The peers that each codec should beat, the main one first. */
const RIVALS = { fast: ["blosc-zstd-5"], balanced: ["jpeg-ls", "png"], max: ["jpeg-xl-e9", "xz-6"] };
const RATIO_MARGINS = { fast: 1.1, balanced: 1.12, max: 1.02 };

async function* loadImages(folder) {
  if (!folder) return yield* Object.entries(IMAGES).map(([name, make]) => [name, make()]);
  for (const file of readdirSync(folder).sort()) {
    if (!/^[^.].*\.(npy|ra|darr|png|tiff?)$/i.test(file)) continue;
    const { dtype, shape, data } = await read(join(folder, file));
    yield [parse(file).name, { dtype, shape, data }];
  }
}

async function measureImages({ folder, cjxl, pathOf }) {
  const peersPath = folder && join(folder, "peers.json");
  const peers = peersPath && existsSync(peersPath) ? JSON.parse(readFileSync(peersPath, "utf8")) : {};
  const images = [];
  for await (const [name, array] of loadImages(folder)) {
    // An image this small compiles the code that `max` then runs only once.
    if (images.length === 0) await measureCodec(IMAGES.stars(), "max");
    const { fast, balanced, ...npmPeers } = await inTurns({
      fast: () => measureCodec(array, "fast"),
      [BLOSC]: () => measureBlosc(array),
      balanced: () => measureCodec(array, "balanced"),
      [CHARLS]: () => measureCharls(array),
    });
    const results = { fast, balanced, max: await measureCodec(array, "max"), ...npmPeers, ...peers[name] };
    delete results.raw;
    images.push({ name, rawBytes: array.data.byteLength, results, cjxlSeconds: cjxl && timeCjxl(array, pathOf) });
  }
  if (images.length === 0) throw new Error(`${folder} holds no NPY, RA, darr, PNG or TIFF files`);
  return images;
}

const ratioOf = ({ rawBytes, results }, codec) => rawBytes / results[codec].bytes;
const secondsOf = (images, codec, way) => sum(images.map(({ results }) => results[codec][`${way}Seconds`]));
const having = (images, codec) => images.filter(({ results }) => results[codec]);

function summarize(images, codec) {
  const rawBytes = sum(images.map((image) => image.rawBytes));
  const [encodeSpeed, decodeSpeed] = ["encode", "decode"].map((way) => rawBytes / secondsOf(images, codec, way));
  return { codec, ratio: geometricMean(images.map((image) => ratioOf(image, codec))), encodeSpeed, decodeSpeed };
}

function printTables(images, summaries) {
  table(
    ["codec", "ratio", "encode MB/s", "decode MB/s"],
    summaries.map(({ codec, ratio, encodeSpeed, decodeSpeed }) => [codec, ratio, encodeSpeed / 1e6, decodeSpeed / 1e6]),
  );
  const natives = Object.values(RIVALS).flat();
  const hasNatives = natives.some((codec) => having(images, codec).length > 0);
  const columns = [...OURS, ...(hasNatives ? natives : [BLOSC, CHARLS])];
  console.log("\nRatio by image:");
  table(
    ["image", ...columns],
    images.map((image) => [
      image.name,
      ...columns.map((codec) => (image.results[codec] ? ratioOf(image, codec) : "-")),
    ]),
  );
  const timed = [...OURS, BLOSC, CHARLS];
  const bothWays = (bytes, result) =>
    result ? `${speed(bytes, result.encodeSeconds)} / ${speed(bytes, result.decodeSeconds)}` : "-";
  console.log("\nEncode / decode MB/s by image:");
  table(
    ["image", ...timed],
    images.map(({ name, rawBytes, results }) => [name, ...timed.map((codec) => bothWays(rawBytes, results[codec]))]),
  );
}

function checkRatios(images) {
  const losses = [];
  for (const codec of OURS) {
    for (const [rank, native] of RIVALS[codec].entries()) {
      const rival = native === "jpeg-ls" && having(images, native).length === 0 ? CHARLS : native;
      const gains = having(images, rival).map((image) => [image.name, ratioOf(image, codec) / ratioOf(image, rival)]);
      if (gains.length === 0) continue;
      const lost = gains.filter(([, gain]) => gain < 1);
      losses.push(...lost.map(([name, gain]) => [name, codec, rival, `${figure(100 / gain - 100)}%`]));
      const meanGain = geometricMean(gains.map(([, gain]) => gain));
      if (rank === 0) atLeast(`${codec}: ratio against ${rival}`, meanGain, RATIO_MARGINS[codec], "x");
      else atMost(`${codec}: images larger than with ${rival}`, lost.length, 0);
    }
  }
  if (losses.length === 0) return;
  console.log("\nWhere we lose:");
  table(["image", "codec", "to", "larger by"], losses);
}

function checkSpeeds(images) {
  const timedWithCjxl = images.filter((image) => image.cjxlSeconds);
  for (const way of ["encode", "decode"]) {
    for (const [codec, rival, margin] of [
      ["fast", BLOSC, 2],
      ["balanced", CHARLS, 1.5],
    ]) {
      const both = having(images, rival);
      const gain = secondsOf(both, rival, way) / secondsOf(both, codec, way);
      if (both.length > 0) atLeast(`${codec}: ${way} speed against ${rival}`, gain, margin, "x");
    }
    const gain = sum(timedWithCjxl.map((image) => image.cjxlSeconds)) / secondsOf(timedWithCjxl, "max", way);
    if (timedWithCjxl.length > 0) atLeast(`max: ${way} speed against encoding by cjxl -e 9`, gain, 5, "x");
  }
}

export default async function (call) {
  const images = await measureImages(call);
  const subject = `${images.length} ${call.folder ? `images in ${basename(call.folder)}` : "generated images"}`;
  const codecs = Object.keys(images[0].results).filter((codec) => having(images, codec).length === images.length);
  const summaries = codecs.map((codec) => summarize(images, codec));
  const hasNatives = codecs.some((codec) => ![...OURS, BLOSC, CHARLS].includes(codec));
  const origin = hasNatives ? " Peers without (wasm) are native, from an earlier run." : "";
  heading(
    "Images",
    `${subject}. Ratios count whole files, and are averaged by geometric mean. Speeds are in memory, on one thread, ` +
      `the best of several runs (one for max), with every result decoded and compared.${origin}`,
  );
  printTables(images, summaries);
  checkRatios(images);
  checkSpeeds(images);
  if (call.plot)
    writeFileSync(call.plot, plotCodecs(summaries, `Lossless codecs on ${subject}`, `One thread.${origin}`));
}
