import { expect } from "chai";
import fs from "node:fs";
import { create, createTemporary, open, pack, read, save, slice, toNested, verify } from "../../dist/index.js";
import { interceptChanges } from "../support/faults.js";
import { expectError, seededRandom, sha256, useScratch } from "../support/helpers.js";
import { startScript, stored, valuesOf, withOpen } from "../support/store.js";
import { sweep, sweepSize } from "../support/sweep.js";

const PAIRS = { dtype: "int32", shape: [0, 2], codec: "fast" };
const WRITE = { mode: "r+" };

function frameOf(number, side) {
  const random = seededRandom(number);
  return new Uint16Array(side * side).map((_, at) => 500 + (at % side) + 20 * random());
}

describe("a packed file that grows", () => {
  const scratch = useScratch();

  it("agrees with a plain list through random appends, truncations, flushes and reopenings", async () => {
    for (let seed = 0; seed < sweepSize(30, 1); seed++) {
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      const path = scratch(`${seed}.ra`);
      let array = await create(path, { ...PAIRS, codec: ["fast", "balanced", "max"][seed % 3] });
      const rows = [];
      const metadata = {};
      const newRows = (count) => Array.from({ length: count }, () => [below(1000), below(9) - 4]);
      const adding = (call, count) => {
        const more = newRows(count);
        rows.push(...more);
        return array[call](more);
      };
      const actions = [
        () => adding("append", 1),
        () => adding("append", below(8) === 0 ? 40_000 : 5),
        () => adding("extend", below(30)),
        () => array.truncate((rows.length = below(rows.length + 1))),
        () => array.metadata.set("n", (metadata.n = below(99))),
        () => array.flush().then(async () => expect((await read(path)).shape[0]).to.equal(rows.length)),
        () => array.refresh(),
        async () => (array = await array.close().then(() => open(path, WRITE))),
      ];
      for (let step = 0; step < 25; step++) {
        await actions[below(actions.length)]();
        const from = Math.max(0, rows.length - below(50));
        expect(toNested(await array.get(slice(from, null))), `seed ${seed}`).to.deep.equal(rows.slice(from));
      }
      await array.copy(`${path}.npy`, { metadata: false });
      await array.close();
      for (const file of [path, `${path}.npy`]) expect((await read(file)).data.join()).to.equal(rows.join());
      expect([(await read(path)).metadata ?? {}, (await verify(path)).problems]).to.deep.equal([metadata, []]);
    }
    expect(fs.readdirSync(scratch()).filter((name) => name.startsWith("."))).to.deep.equal([]);
  });

  it("packs on threads while the caller reuses its buffer", async () => {
    const array = await create(scratch("a.ra"), { dtype: "uint16", shape: [0, 1024, 1024], codec: "fast", threads: 2 });
    const frame = frameOf(1, 1024);
    const all = new Uint16Array(40 * 2 ** 20);
    for (let number = 0; number < 40; number++) {
      frame[number] = number;
      all.set(frame, number * frame.length);
      await array.append(frame);
    }
    expect((await read(scratch("a.ra"), { slice: [null, 0, 0] })).shape[0], "committed unasked").to.be.above(8);
    await array.close();
    expect(sha256((await read(scratch("a.ra"))).data)).to.equal(sha256(all));
  });

  it("stays near the size of the stack packed at once, flushed often or truncated", async () => {
    for (const [side, count, kept] of [
      [256, 12, 12],
      [16, 200, 200],
      [128, 40, 10],
    ]) {
      const options = { dtype: "uint16", shape: [0, side, side], codec: "fast", overwrite: true };
      const array = await create(scratch("a.ra"), options);
      for (let number = 0; number < count; number++)
        await array.append(frameOf(number, side)).then(() => array.flush());
      await array.truncate(kept);
      await array.close();
      await save(scratch("b.ra"), await read(scratch("a.ra")), { codec: "fast", overwrite: true });
      expect(fs.statSync(scratch("a.ra")).size / fs.statSync(scratch("b.ra")).size, `side ${side}`).to.be.below(1.15);
      expect((await read(scratch("a.ra"), { slice: [-1] })).data).to.deep.equal(frameOf(kept - 1, side));
    }
  });

  it("is not replaced by a smaller copy that does not read back", async () => {
    const warnings = [];
    const onWarning = (message) => warnings.push(message);
    const array = await create(scratch("a.ra"), { dtype: "uint16", shape: [0, 128, 128], codec: "fast", onWarning });
    for (let number = 0; number < 20; number++) await array.append(frameOf(number, 128));
    await array.truncate(5);
    const restore = interceptChanges((kind) => {
      const copy = fs.readdirSync(scratch()).find((name) => name.endsWith(".partial"));
      if (kind === "sync" && copy) fs.writeFileSync(scratch(copy), "spoilt", { flag: "r+" });
    });
    await array.close().finally(restore);
    expect(warnings.join()).to.include("could not be made smaller");
    expect((await read(scratch("a.ra"), { slice: [-1] })).data).to.deep.equal(frameOf(4, 128));
    expect(fs.readdirSync(scratch())).to.deep.equal(["a.ra"]);
  });

  it("has one writer at a time, and is not replaced or deleted under it", async () => {
    const path = scratch("a.ra");
    const first = await create(path, PAIRS);
    const second = await open(path, WRITE);
    await first.append([1, 2]);
    const attempts = [
      () => second.append([3, 4]),
      () => second.truncate(0),
      () => second.metadata.set("a", 1),
      () => second.delete(),
      () => pack(path, path, { overwrite: true }),
      () => save(path, [1], { overwrite: true }),
    ];
    for (const attempt of attempts) await expectError(attempt, "IN_USE", /another handle in this process/);
    await first.setMode("r");
    await second.append([3, 4]);
    await second.close();
    await first.refresh();
    expect(await valuesOf(first)).to.deep.equal([
      [1, 2],
      [3, 4],
    ]);
    await first.close();
  });

  it("fails with CHANGED once another program has replaced it", async () => {
    const array = await create(scratch("a.ra"), PAIRS);
    await array.append([1, 2]);
    await save(scratch("b.ra"), [7]);
    fs.renameSync(scratch("b.ra"), scratch("a.ra"));
    await expectError(() => array.close(), "CHANGED", /replaced.*the last 1 appended could not be saved/);
    expect(await stored(scratch("a.ra"))).to.deep.equal([7]);
  });

  it("keeps its rows waiting through any failed flush, and saves each once", async () => {
    for (let target = 1, calls = 1; calls >= target - 1; target++) {
      const array = await create(scratch(`${target}.ra`), PAIRS);
      await array.append([1, 2]);
      calls = 0;
      const stop = interceptChanges((kind) =>
        ["write", "sync"].includes(kind) && ++calls === target ? "EIO" : undefined,
      );
      const error = await array.flush().catch((thrown) => thrown);
      stop();
      expect(error?.code).to.equal(calls >= target ? "IO" : undefined);
      await array.append([3, 4]);
      expect(await valuesOf(array)).to.deep.equal([
        [1, 2],
        [3, 4],
      ]);
      await array.close();
      expect(await stored(scratch(`${target}.ra`))).to.deep.equal([
        [1, 2],
        [3, 4],
      ]);
    }
  });

  it("reads on from a front that was half overwritten, and still reports a flipped bit in one", async () => {
    const path = scratch("a.ra");
    await save(
      path,
      (function* () {
        yield [[1, 2]];
      })(),
      { dtype: "int32", codec: "fast" },
    );
    const array = await open(path, WRITE);
    const files = [fs.readFileSync(path)];
    const stop = interceptChanges((kind) => void (kind === "sync" && files.push(fs.readFileSync(path))));
    await array.extend([[3, 4]].values());
    await array.extend([[5, 6]].values()).finally(stop);
    await array.close();
    const lengths = new Set();
    for (const [at, file] of files.slice(1).entries()) {
      for (const written of [40, 48]) {
        fs.writeFileSync(path, Buffer.from(file).fill(files[at].subarray(written, 86), written, 86));
        const rows = await stored(path);
        expect(rows).to.deep.equal(
          [
            [1, 2],
            [3, 4],
            [5, 6],
          ].slice(0, rows.length),
        );
        lengths.add(rows.length);
      }
    }
    expect([...lengths]).to.deep.equal([1, 2, 3]);
    for (let at = 0; at < 86; at++) {
      fs.writeFileSync(path, files.at(-1).with(at, files.at(-1)[at] ^ 8));
      expect(await read(path).catch(() => "refused"), `byte ${at}`).to.equal("refused");
    }
  });

  it("shows another process a prefix that verifies, and keeps every flushed frame through a kill", async () => {
    const code = `const a = await create("a.ra", { dtype: "uint16", shape: [0, 64, 64], codec: "fast" });
      for (let n = 0; ; n++) { await a.append(new Uint16Array(4096).fill(n)); await a.flush(); console.log(n + 1); }`;
    const writer = startScript(scratch(), code);
    const expectFrames = async (array) =>
      expect((await array.get([null, 63, 63])).data.every((n, at) => n === at)).to.equal(true);
    try {
      await writer.line();
      await withOpen(scratch("a.ra"), {}, async (array) => {
        while (array.length < 30) {
          await array.refresh();
          await expectFrames(array);
          expect((await verify(scratch("a.ra"))).problems).to.deep.equal([]);
        }
      });
    } finally {
      writer.child.kill("SIGKILL");
    }
    const flushed = Number((await writer.ended).stdout.trim().split("\n").at(-1));
    await withOpen(scratch("a.ra"), WRITE, async (array) => {
      expect(array.length).to.be.within(flushed, flushed + 1);
      await array.append(new Uint16Array(4096).fill(array.length));
    });
    await withOpen(scratch("a.ra"), {}, expectFrames);
  });

  const ENDINGS = [
    ["", "await"],
    ["process.exit()", "await"],
    ["process.exit()", ""],
    ["throw 1", ""],
  ];
  for (const [ending, wait] of sweep(ENDINGS, 2)) {
    it(`keeps rows ${wait ? "" : "not awaited and "}not flushed when a script ends with "${ending}"`, async () => {
      const code = `const a = await create("a.ra", { dtype: "uint16", shape: [0, 512, 512], codec: "balanced", threads: 2 });
        for (let n = 0; n < 21; n++) { ${wait} a.append(new Uint16Array(2 ** 18).fill(n)); if (n === 2) ${wait} a.flush(); }
        ${ending}`;
      const { stderr } = await startScript(scratch(), code).ended;
      const { data } = await read(scratch("a.ra"), { slice: [null, 511, 511] });
      expect([...data], stderr).to.deep.equal([...Array(21).keys()]);
      expect([fs.readdirSync(scratch()), (await verify(scratch("a.ra"))).problems]).to.deep.equal([["a.ra"], []]);
    });
  }

  it("tells a version 1 file how to become one that can grow", async () => {
    const path = scratch("a.ra");
    fs.copyFileSync(new URL("../golden/volume-fast.ra", import.meta.url), path);
    const before = await stored(path);
    const append = () => withOpen(path, WRITE, (array) => array.append(before[0]));
    await expectError(append, "READ_ONLY", /version 1.*rawarray pack FILE --force/);
    await pack(path, path, { overwrite: true });
    await append();
    expect(await stored(path)).to.deep.equal([...before, before[0]]);
  });

  it("is not rewritten in place over rows that were appended meanwhile", async () => {
    const path = scratch("a.ra");
    await save(path, [[1, 2]], { dtype: "int32", codec: "fast" });
    const longer = scratch("longer.ra");
    await save(
      longer,
      [
        [1, 2],
        [3, 4],
      ],
      { dtype: "int32", codec: "fast" },
    );
    const onProgress = ({ stage }) => stage === "verifying" && fs.copyFileSync(longer, path);
    await expectError(() => pack(path, path, { codec: "max", overwrite: true, onProgress }), "CHANGED");
    expect(await stored(path)).to.deep.equal([
      [1, 2],
      [3, 4],
    ]);
  });

  it("refuses an archive of an original, and drops parity with a warning", async () => {
    await save(scratch("a.npy"), [[1, 2]], { dtype: "int32" });
    await pack(scratch("a.npy"), scratch("a.ra"));
    const append = (name, options) =>
      withOpen(scratch(name), { ...WRITE, ...options }, (array) => array.append([3, 4]));
    await expectError(() => append("a.ra"), "READ_ONLY", /archive.*rawarray pack IN -o OUT.ra --values-only/);
    await pack(scratch("a.ra"), scratch("b.ra"), { valuesOnly: true, parity: 5 });
    const warnings = [];
    await append("b.ra", { onWarning: (text) => warnings.push(text) });
    expect(warnings.join()).to.match(/parity is dropped/);
    expect([await stored(scratch("b.ra")), (await verify(scratch("b.ra"))).problems]).to.deep.equal([
      [
        [1, 2],
        [3, 4],
      ],
      [],
    ]);
  });

  it("refuses set, and warns that no other codec can grow", async () => {
    const array = await createTemporary({ ...PAIRS, shape: [1, 2], folder: scratch() });
    await expectError(() => array.set(0, 1), "READ_ONLY", /compressed \(fast\).*copy\(\)/);
    await array.append([1, 2]);
    await array.close();
    expect(fs.readdirSync(scratch())).to.deep.equal([]);
    const warnings = [];
    await (await create(scratch("a.darr"), { ...PAIRS, onWarning: (text) => warnings.push(text) })).close();
    expect(warnings.join()).to.match(/is not compressed/);
  });
});
