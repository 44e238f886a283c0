import { expect } from "chai";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { join } from "node:path";
import { info, pack, read } from "../../dist/index.js";
import { checkReadBack, recorded } from "../../dist/stream/fingerprint.js";
import { packMany } from "../../dist/archive/pack/pack-many.js";
import { planPacking } from "../../dist/ops/output/output-names.js";
import { collect, expectError, useScratch } from "../support/helpers.js";
import { floats, put, ramp, readerOf } from "./support.js";

describe("pack", () => {
  const at = useScratch();

  it("uses the balanced codec, verifies and measures", async () => {
    const result = await pack(await put(at("a.npy"), ramp(20, 30)), at("a.ra"));
    const { size } = statSync(at("a.ra"));
    expect(result).to.include({
      verified: true,
      arrayBytes: 1200,
      inputBytes: 1328,
      outputBytes: size,
      ratio: 1200 / size,
    });
    expect((await info(at("a.ra"))).details.codec).to.equal("balanced");
    await expectError(() => pack(at("a.npy"), at("a.tif")), "INVALID_ARGUMENT", /use convert/);
  });

  it("verifies odd metadata and rounded floats", async () => {
    const metadata = JSON.parse('{"__proto__": {"a": [1.5, null, {}]}, "": "é\\u0000"}');
    Object.assign(metadata, { nan: NaN, zero: -0, big: 2n ** 63n, huge: 10n ** 30n, wide: 1e300 });
    const input = await put(at("a.darr"), { ...floats(0.123, NaN), metadata });
    expect(await pack(input, at("a.ra"), { decimals: 1 })).to.include({ verified: true, dtype: "float64" });
    expect([...(await read(at("a.ra"))).data]).to.deep.equal([0.1, NaN]);
  });

  for (const codec of ["raw", "balanced"]) {
    it(`keeps the old file when the disk changes a byte of a ${codec} one`, async () => {
      const input = await put(at("a.npy"), ramp(20, 30));
      writeFileSync(at("a.ra"), "old");

      const { open } = fs;
      fs.open = (path, flags) => {
        if (path.endsWith(".partial") && flags !== "wx") {
          const bytes = readFileSync(path);
          bytes[bytes.length >> 1] ^= 1;
          writeFileSync(path, bytes);
        }
        return open(path, flags);
      };
      try {
        const attempt = () => pack(input, at("a.ra"), { codec, overwrite: true });
        await expectError(attempt, codec === "raw" ? "MISMATCH" : "CORRUPT", /\/a\.ra: .*not kept/);
      } finally {
        fs.open = open;
      }
      expect(readFileSync(at("a.ra"), "utf8")).to.equal("old");
      expect(readdirSync(at())).to.deep.equal(["a.npy", "a.ra"]);
    });
  }

  it("notices a header that reads back changed", async () => {
    const written = recorded(readerOf({ ...ramp(2, 3), metadata: { a: 1 } }));
    await collect(written);
    const found = readerOf({ ...ramp(3, 2), metadata: { a: 2 } });
    await expectError(
      () => checkReadBack(written, found, { file: "f", keepsHeader: true }),
      "MISMATCH",
      /shape and metadata did/,
    );
  });

  describe("with many inputs", () => {
    async function outcomesOf(inputs, folder, options = {}) {
      const outcomes = [];
      await packMany(planPacking(inputs, folder), options, (outcome) => outcomes.push(outcome));
      return outcomes;
    }

    it("names each output after its input", () => {
      const names = {
        "d/a.TIF": "d/a.ra",
        "d/b.png": "d/b.png.ra",
        "d/b.npy": "d/b.npy.ra",
        "scan.001": "scan.001.ra",
        "c.darr/": "c.ra",
        "e.darr.tar.xz": "e.ra",
        "f.ra": "f.ra",
        "f.tif": "f.tif.ra",
        "https://example.org/x/..%2Fg%20h.npy?key=1": ".._g h.ra",
      };
      expect(planPacking(Object.keys(names)).map(({ output }) => output)).to.deep.equal(
        Object.values(names).map((name) => join(name)),
      );
    });

    it("goes on past a bad one, in order", async () => {
      const inputs = [];
      for (let number = 1; number <= 20; number++) inputs.push(await put(at(`${number}.npy`), ramp(number)));
      await fs.rm(inputs[4]);
      const outcomes = await outcomesOf(inputs);
      expect(outcomes.map(({ shape, error }) => error?.code ?? shape[0])).to.deep.equal(
        inputs.map((_, index) => (index === 4 ? "NOT_FOUND" : index + 1)),
      );
    });

    it("lets no output replace another output or an input, even by force", async () => {
      for (const folder of ["x", "y", "out"]) mkdirSync(at(folder));
      const inputs = [at("x", "a.npy"), at("y", "a.npy"), at("x", "b.ra"), at("out", "b.ra")];
      for (const [index, path] of inputs.entries()) await put(path, ramp(index + 1));
      const outcomes = await outcomesOf(inputs, at("out"), { overwrite: true });
      expect(outcomes.map(({ error }) => error?.code)).to.deep.equal([undefined, "EXISTS", "EXISTS", undefined]);
      expect([await read(at("out", "a.ra")), await read(at("out", "b.ra"))]).to.deep.equal([ramp(1), ramp(4)]);
    });
  });
});
