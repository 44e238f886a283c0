// Compare the codecs on a file of your own, or on a sample.
//   node examples/compare.js [FILE]
import { compareCodecs, read } from "rawarray";
import { sampleStack } from "./sample-stack.js";

const array = process.argv[2] ? await read(process.argv[2]) : sampleStack();
const { results } = await compareCodecs(array);

for (const { codec, ratio, encodeSpeed } of results.toSorted((a, b) => b.ratio - a.ratio)) {
  console.log(`${codec.padEnd(12)} ${ratio.toFixed(2)}x smaller, encoded at ${(encodeSpeed / 1e6).toFixed(1)} MB/s`);
}
