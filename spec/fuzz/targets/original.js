// The sections of an original, without the container's checksums around them. A case is the list, a line feed and the parts.
import { readFileSync } from "node:fs";
import { withInput } from "../../../dist/ops/input/open-input.js";
import { checkOriginal } from "../../../dist/ops/output/extras.js";

const GOLDEN = [
  "tiles",
  "packbits",
  "png",
  "arrays",
  "floats",
  "high-bits",
  "low-bits",
  "interlaced",
  "strips",
  "shuffled",
  "unused-bits",
];
const archives = GOLDEN.map((name) => new URL(`../../golden/original-${name}.ra`, import.meta.url));
const withArchive = (number, work) =>
  withInput(readFileSync(archives[number % archives.length]), { onWarning() {} }, work);

async function bytesOf({ sections }, wanted) {
  const pieces = [];
  for await (const piece of sections.find(({ name }) => name === wanted).bytes()) pieces.push(piece);
  return Buffer.concat(pieces);
}

async function seedOf(_, number) {
  const [files, parts] = await withArchive(number, async (reader) => [
    await bytesOf(reader, "files"),
    await bytesOf(reader, "parts"),
  ]);
  return Buffer.concat([Buffer.of(number), files, Buffer.from("\n"), parts]);
}

function section(name, bytes) {
  return {
    kind: "original",
    name,
    length: bytes.length,
    async *bytes() {
      yield bytes;
    },
  };
}

export default {
  name: "original",
  seeds: () => Promise.all(archives.map(seedOf)),
  run(bytes) {
    const end = bytes.indexOf(10, 1);
    const sections = [section("files", bytes.subarray(1, end)), section("parts", bytes.subarray(end + 1))];
    const limits = { maxDecompressedBytes: 2 ** 20 };
    return withArchive(bytes[0] ?? 0, (reader) => checkOriginal({ ...reader, sections }, { limits }));
  },
};
