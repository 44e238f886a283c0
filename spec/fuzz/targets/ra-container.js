// The records of both container versions: indexes, commits, sections and the method for their bytes.
import { readFileSync } from "node:fs";
import { sampleArray, streamOf, written } from "../../support/ra.js";
import { raTarget } from "../ra-target.js";

const NAMES = ["version1-tiled", "ragged-balanced", "ragged-version2"].concat(
  ["bare", "scalar", "empty", "tiled", "piped", "grown", "killed"].map((kind) => `version2-${kind}`),
);

export default raTarget("ra-container", async () => {
  const array = sampleArray("uint8", [4, 5]);
  const sections = [
    { kind: "original", name: "text", bytes: () => [Buffer.alloc(300, "a few words, ")] },
    { kind: "member", name: "m", array: streamOf(array) },
  ];
  const golden = NAMES.map((name) => readFileSync(new URL(`../../golden/${name}.ra`, import.meta.url)));
  return [...golden, await written(array, { codec: "fast", sections })];
});
