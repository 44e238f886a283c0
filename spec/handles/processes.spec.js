import { expect } from "chai";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { open, save } from "../../dist/index.js";
import { expectError, useScratch } from "../support/helpers.js";
import { descriptionOf, expectSoundFolder, startScript, stored, valuesOf, withOpen } from "../support/store.js";
import { sweep, sweepSize } from "../support/sweep.js";

const FAULTS = new URL("../support/faults.js", import.meta.url).href;
const upTo = (length) => Array.from({ length }, (_, at) => at);

describe("arrays shared between processes", () => {
  const scratch = useScratch();
  const path = () => scratch("a.darr");
  const start = (code) => startScript(scratch(), `const a = await open("a.darr", { mode: "r+" });\n${code}`);
  const appendOne = (value) => withOpen(path(), { mode: "r+" }, (array) => array.append(value));
  beforeEach(() => save(path(), [0], { dtype: "int32" }));

  async function killedHolder(whileAlive) {
    const holder = start(`await a.append(1); await a.flush(); console.log("ready"); setInterval(() => {}, 1000);`);
    try {
      await holder.line();
      await whileAlive?.(holder.child.pid);
    } finally {
      holder.child.kill("SIGKILL");
      await holder.ended;
    }
  }

  it("tell a second writer that the array is in use, until the first has died", async () => {
    await killedHolder(async (pid) => {
      await expectError(() => appendOne(9), "IN_USE", new RegExp(`a\\.darr: is in use by process ${pid}`));
      await expectError(() => save(path(), [9], { overwrite: true }), "IN_USE");
      await expectError(() => withOpen(path(), { mode: "r+" }, (array) => array.delete()), "IN_USE");
      await withOpen(path(), { mode: "r+" }, (array) => array.set(0, 5));
    });
    await appendOne(2);
    expectSoundFolder(path());
    expect(await stored(path())).to.deep.equal([5, 1, 2]);
  });

  it("hide the room that a dead writer made in a flat file, but not in a later file of that name", async () => {
    const flat = { dtype: "uint8" };
    const code = `const a = await create("a.bin", { dtype: "uint8", shape: [2], fill: 7, capacity: 9 });`;
    await startScript(scratch(), `${code} process.kill(process.pid, "SIGKILL");`).ended;
    expect(await stored(scratch("a.bin"), { flat })).to.deep.equal([7, 7]);
    writeFileSync(scratch("a.bin"), Uint8Array.of(1, 2, 3));
    await withOpen(scratch("a.bin"), { flat, mode: "r+" }, (array) => array.append(4));
    expect(await stored(scratch("a.bin"), { flat })).to.deep.equal([1, 2, 3, 4]);
    expect(readdirSync(scratch())).to.have.members(["a.bin", "a.darr"]);
  });

  it("do not take a lock that another machine holds", async () => {
    mkdirSync(scratch("a.darr", ".lock"));
    writeFileSync(scratch("a.darr", ".lock", "claim_99999999__x_elsewhere"), "");
    await expectError(() => appendOne(1), "IN_USE", /on elsewhere; .* remove .*claim_/);
  });

  it("lose no row when several race for a dead process's lock", async () => {
    await killedHolder();
    const racers = [10, 20, 30].map((first) =>
      start(`for (let value = ${first}; value < ${first + 10};) {
        await a.append(value).then(() => value++, (error) => { if (error.code !== "IN_USE") throw error; });
        await a.setMode("r");
        await a.setMode("r+");
      }`),
    );
    for (const { ended } of racers) expect(await ended).to.include({ code: 0, stderr: "" });
    expect((await stored(path())).sort((a, b) => a - b)).to.deep.equal([0, 1, ...upTo(40).slice(10)]);
  });

  it("need no lock to write interleaved elements", async () => {
    await save(path(), new Int32Array(3000), { overwrite: true });
    const writers = [0, 1, 2].map((at) =>
      start(`for (let n = 0; n < ${sweepSize(20, 5)}; n++) await a.set(slice(${at}, null, 3), ${at + 1});`),
    );
    for (const { ended } of writers) expect(await ended).to.include({ code: 0 });
    expect(await stored(path())).to.deep.equal(upTo(3000).map((at) => 1 + (at % 3)));
  });

  for (const ragged of sweep([false, true], 1)) {
    it(`show readers a consistent prefix of ${ragged ? "subarrays" : "rows"}`, async () => {
      await save(path(), [[0, 0]], { ragged, overwrite: true });
      const writer = start(`for (let n = 1; n < 40; n++) { await a.append([n, n]); await a.flush(); }`);
      let isDone = false;
      const ended = writer.ended.finally(() => (isDone = true));
      while (!isDone) {
        const values = await stored(path());
        expect(values).to.deep.equal(upTo(values.length).map((n) => [n, n]));
      }
      expect([(await ended).code, (await stored(path())).length]).to.deep.equal([0, 40]);
    });
  }

  it("notice what another handle has done", async () => {
    const reader = await open(path());
    const writer = await open(path(), { mode: "r+" });
    await appendOne(1);
    await writer.append(2);
    await writer.setMode("r");
    expect(reader.length).to.equal(1);
    await reader.refresh();
    expect(await valuesOf(reader)).to.deep.equal([0, 1, 2]);
    await writer.setMode("r+");
    await withOpen(path(), { mode: "r+" }, (array) => array.truncate(1));
    await expectError(() => writer.set(2, 9), "CHANGED", /truncated/);
    await save(path(), [7], { overwrite: true });
    await expectError(() => writer.append(9), "CHANGED", /replaced/);
    await Promise.all([reader.close(), writer.close()]);
  });

  const ENDINGS = {
    "runs out": "await a.append(1); await a.append(2);",
    "calls process.exit()": "await a.append(1); await a.append(2); process.exit();",
    "exits with calls under way":
      "a.append(1); a.flush(); a.append([9, 9]); a.truncate(-1); a.set(-1, 2); process.exit();",
    "exits while closing": "await a.append([1, 2]); a.close(); process.exit();",
    "exits inside an iterable": "await a.extend((function* () { yield 1; yield 2; process.exit(); })());",
    "closes on exit": 'await a.append([1, 2]); process.on("exit", () => a.close());',
    throws: "await a.append([1, 2]); throw new Error();",
  };
  for (const [ending, code] of sweep(Object.entries(ENDINGS), 3)) {
    it(`keep the rows of a script that forgets close() and ${ending}`, async () => {
      const ended = await start(`await createTemporary({ folder: "." });\n${code}`).ended;
      expect(ended.code, ended.stderr).to.equal(ending === "throws" ? 1 : 0);
      expectSoundFolder(path());
      expect([await stored(path()), readdirSync(scratch())]).to.deep.equal([[0, 1, 2], ["a.darr"]]);
    });
  }

  it("say so, and fail, when rows cannot be saved at exit", async () => {
    const fillDisk = `(await import("${FAULTS}")).interceptChanges((kind) => (kind === "write" ? "ENOSPC" : undefined));`;
    for (const ending of ["", "a.close(); process.exit();"]) {
      const { code, stderr } = await start(`await a.append([1, 2]); ${fillDisk} ${ending}`).ended;
      expect([code, await stored(path())]).to.deep.equal([1, [0]]);
      expect(stderr).to.match(/^rawarray: a\.darr: the disk is full.*the last 2 appended could not be saved\n$/);
    }
  });

  it("make rows durable unasked", () =>
    withOpen(path(), { mode: "r+" }, async (array) => {
      await array.append(1);
      while (descriptionOf(path()).shape[0] < 2) await new Promise((resolve) => setTimeout(resolve, 50));
      expect(await stored(path())).to.deep.equal([0, 1]);
    }));
});
