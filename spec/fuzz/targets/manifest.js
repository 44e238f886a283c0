import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { RawArrayError } from "../../../dist/array/errors.js";
import { formatManifest, parseManifest } from "../../../dist/archive/catalogue/manifest.js";
import { sha256 } from "../../support/helpers.js";

export default {
  name: "manifest",
  seeds: () => [readFileSync(new URL("../../golden/tree/rawarray-manifest.txt", import.meta.url))],
  mend(file) {
    const body = file.subarray(0, file.lastIndexOf("\nend\t") + 1);
    return Buffer.concat([body, Buffer.from(`end\t${sha256(body)}\n`)]);
  },
  run(bytes) {
    const manifest = parseManifest(Buffer.from(bytes));
    for (const { kind, stored } of manifest.entries) {
      if (kind !== "link" && kind !== "skipped") assert.doesNotMatch(stored, /^\/|(^|\/)\.\.(\/|$)/);
    }
    if (!manifest.isIntact) throw new RawArrayError("CORRUPT", "is damaged");
    const pathsOf = ({ entries }) => entries.map(({ path, stored }) => [path, stored]);
    assert.deepEqual(pathsOf(parseManifest(formatManifest(manifest))), pathsOf(manifest));
  },
};
