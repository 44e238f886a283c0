// Encoding runs here, so that the page stays responsive.
import { compareCodecs, encodeRa, open, read, slice } from "rawarray";

const CODECS = ["varint", "lz4", "gzip", "fast", "balanced", "max"];
const MOST_VALUES = 2 ** 21;

/** All of a small array, or the middle of a large one. */
async function readSample(file) {
  const array = await open(file);
  let room = MOST_VALUES;
  const middle = array.shape.toReversed().map((length) => {
    const taken = Math.max(1, Math.min(length, Math.floor(room)));
    const start = Math.floor((length - taken) / 2);
    room /= taken;
    return slice(start, start + taken);
  });
  const sample = await array.get(middle.reverse());
  await array.close();
  return { sample, isWhole: array.size <= MOST_VALUES };
}

async function compare(file) {
  const { sample, isWhole } = await readSample(file);
  for (const codec of CODECS) postMessage(await compareCodecs(sample, { codecs: [codec] }));
  postMessage({ done: isWhole ? "Measured on the whole array." : "Measured on a sample from the middle." });
}

async function encode(file, codec) {
  postMessage({ blob: new Blob([encodeRa(await read(file, { integers: true }), { codec })]) });
}

onmessage = ({ data: { file, codec } }) =>
  (codec ? encode(file, codec) : compare(file)).catch((error) => postMessage({ error: error.message }));
