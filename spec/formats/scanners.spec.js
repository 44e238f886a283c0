import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { unpack, verify } from "../../dist/index.js";
import { sha256, useScratch } from "../support/helpers.js";
import { readAll } from "../support/instruments.js";
import { needShared, SHARED } from "../support/needs.js";
import { roundTrip } from "../support/originals.js";

const REPORTS = join(SHARED, "reports/scanners");
/** The first release wrote these archives, and read their originals wrongly. Never make them anew. */
const OLD_READINGS = fileURLToPath(new URL("old-readings/", import.meta.url));
const entriesOf = (...path) => Object.entries(JSON.parse(readFileSync(join(...path), "utf8")));

describe("scanners' files with quirks", () => {
  const scratch = useScratch();

  it("are read as their own programs read them, and come back", async function () {
    needShared(this);
    for (const [name, expected] of entriesOf(REPORTS, "expected.json")) {
      const { dtype, shape, values } = await readAll(join(REPORTS, name));
      expect(expected, name).to.deep.include({ dtype, shape, sha256: sha256(values) });
      expect((await roundTrip(join(REPORTS, name), scratch())).restores, name).to.equal("identical");
    }
  });

  it("come back from archives that hold a wrong reading of them", async () => {
    for (const [name, files] of entriesOf(OLD_READINGS, "originals.json")) {
      const archive = join(OLD_READINGS, `${name}.ra`);
      expect((await verify(archive)).ok, name).to.equal(true);
      await unpack(archive, scratch("back"));
      for (const [file, digest] of Object.entries(files))
        expect(sha256(readFileSync(scratch("back", file))), file).to.equal(digest);
      const [old, right] = await Promise.all([readAll(archive), readAll(scratch("back", name))]);
      expect([old.dtype, old.values], name).not.to.deep.equal([right.dtype, right.values]);
    }
  });
});
