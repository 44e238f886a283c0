import { expect } from "chai";
import fs, { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { gaussian, tabulate } from "../../bench/kinds.js";
import { decodeRa, pack, save, unpack, verify } from "../../dist/index.js";
import { DirectFile } from "../../dist/originals/direct.js";
import { expectError, seededRandom, useScratch } from "../support/helpers.js";
import { bufferOf } from "../support/ra.js";

const random = seededRandom(1);
/** Just too large to be held back. */
const COUNT = 5 * 900 * 1000;
const NOISE = tabulate("uint16", [10007], () => 900 + 9 * gaussian(random)).data;
const DATA = Uint16Array.from({ length: COUNT }, (_, at) => NOISE[(at * 7919) % NOISE.length] + (at >> 14));
const STACK = { dtype: "uint16", shape: [5, 900, 1000], data: DATA };

function npy(shape, order = "<", tail = "") {
  const header = `{'descr': '${order}u2', 'fortran_order': False, 'shape': (${shape},)}`.padEnd(117);
  const values = order === "<" ? bufferOf(DATA) : Buffer.from(bufferOf(DATA)).swap16();
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, "latin1"), values, Buffer.from(tail)]);
}

describe("a large file whose values lie bare", () => {
  const at = useScratch();
  const undo = [];
  let verdicts;

  function replace(owner, name, make) {
    const real = owner[name];
    owner[name] = make(real);
    undo.push(() => (owner[name] = real));
  }

  beforeEach(() => {
    verdicts = [];
    replace(
      DirectFile.prototype,
      "isRestoredBy",
      (real) =>
        async function (...given) {
          verdicts.push(await real.apply(this, given));
          return verdicts.at(-1);
        },
    );
  });
  afterEach(() =>
    undo
      .splice(0)
      .reverse()
      .forEach((step) => step()),
  );

  async function packed(name, options = {}) {
    await pack(at(name), at("a.ra"), { codec: "fast", overwrite: true, ...options });
    return readFileSync(at("a.ra"));
  }

  async function expectBack(name) {
    await unpack(at("a.ra"), at("back"));
    expect(readFileSync(at("back", name)).equals(readFileSync(at(name)))).to.equal(true);
    expect(bufferOf(decodeRa(readFileSync(at("a.ra"))).data).equals(bufferOf(DATA))).to.equal(true);
  }

  for (const [what, shape, order] of [
    ["planes that are cut into tiles", [5, 900, 1000], "<"],
    ["small planes", [450, 100, 100], "<"],
    ["one wide picture, big-endian", [900, 5000], ">"],
    ["four axes", [2, 3, 750, 1000], "<"],
    ["one axis", [COUNT], ">"],
  ]) {
    it(`is checked without a second hash, and comes back: ${what}`, async () => {
      writeFileSync(at("a.npy"), npy(shape, order, "and bytes after the values"));
      await packed("a.npy");
      expect(verdicts).to.deep.equal([true]);
      await expectBack("a.npy");
    });
  }

  it("gives the same bytes on workers, without the check, and through the reader", async () => {
    await save(at("a.tif"), STACK);
    const options = { codec: "balanced", threads: 2 };
    const file = await packed("a.tif", options);
    expect(verdicts).to.deep.equal([true]);
    await expectBack("a.tif");
    expect((await packed("a.tif", { ...options, threads: 1, verify: false })).equals(file)).to.equal(true);
    replace(DirectFile, "of", () => async () => undefined);
    expect((await packed("a.tif", options)).equals(file)).to.equal(true);
    expect(verdicts).to.have.length(1);
  });

  it("is checked so in a tree, with parity, and where its format is unknown", async () => {
    mkdirSync(at("tree"));
    writeFileSync(at("tree", "a.npy"), npy(STACK.shape));
    await pack(at("tree"), at("archive"), { codec: "fast", recursive: true, parity: 1 });
    expect((await verify(at("archive"))).ok).to.equal(true);
    const picture = tabulate("uint16", [2200, 2000], (y, x) => 9000 + 3000 * Math.sin(x / 9 + y / 70) + 20 * random());
    writeFileSync(at("a.xyz"), Buffer.concat([Buffer.alloc(300, "header "), bufferOf(picture.data)]));
    await packed("a.xyz");
    expect(verdicts).to.deep.equal([true, true]);
  });

  describe("is not kept", () => {
    beforeEach(() => writeFileSync(at("a.npy"), npy(STACK.shape, "<", "its last bytes")));

    async function expectRefusal(code, message) {
      await expectError(() => packed("a.npy"), code, message);
      expect(readdirSync(at())).to.deep.equal(["a.npy"]);
    }

    /** Lets `change` see and alter the file after it is synced, before it is opened again. */
    function afterSync(change) {
      let isChanged = false;
      replace(fs.promises, "open", (real) => (path, flags, mode) => {
        if (String(path).endsWith(".partial") && flags !== "wx" && !isChanged) {
          isChanged = true;
          writeFileSync(path, change(readFileSync(path)));
        }
        return real(path, flags, mode);
      });
    }

    it("if a chunk is damaged after it was compared", async () => {
      afterSync((file) => file.fill(file[file.length >> 1] ^ 1, file.length >> 1, (file.length >> 1) + 1));
      await expectRefusal("CORRUPT", /a\.ra: could not be read back, so it was not kept/);
    });

    it("if a chunk decodes, but not to the bytes that were hashed", async () => {
      replace(
        DirectFile.prototype,
        "fill",
        (real) =>
          async function (target) {
            await real.call(this, target);
            replace(
              fs,
              "readSync",
              (read) =>
                (...given) => ((target[5] = 0xff), read(...given)),
            );
            syncBuiltinESMExports();
          },
      );
      undo.unshift(syncBuiltinESMExports);
      await expectRefusal("MISMATCH", /a\.ra: its values did not read back as written/);
    });

    it("if another byte of it is hashed as one thing and stored as another", async () => {
      replace(
        DirectFile.prototype,
        "fill",
        (real) =>
          async function (target) {
            await real.call(this, target);
            const { digester } = this;
            const { readInto } = digester.source;
            digester.source.readInto = (bytes, position) =>
              readInto(bytes, position).then(() => position === 0 && bytes.fill(0, 100, 101));
          },
      );
      await expectRefusal("CORRUPT", /does not come back with its SHA-256/);
      expect(verdicts).to.deep.equal([false]);
    });
  });

  it("is left to its reader where that gives other values than its runs say", async () => {
    writeFileSync(at("a.npy"), npy(STACK.shape));
    replace(DirectFile, "of", (real) => (reader, ...rest) => {
      const readBox = async (box) => (await reader.readBox(box)).reverse();
      return real({ ...reader, readBox }, ...rest);
    });
    await packed("a.npy");
    expect(verdicts).to.deep.equal([]);
  });
});
