// The main commands and the handles, with nothing but Node, so that it runs on any system after `npm run build`.
import { deepStrictEqual as equal, match, ok, rejects } from "node:assert";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createHash } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { create, createTemporary, open, read, save, toNested } from "../dist/index.js";

const COMMAND = fileURLToPath(new URL("../dist/command/rawarray.cjs", import.meta.url));
const LIBRARY = new URL("../dist/index.js", import.meta.url).href;

// It is large enough to be packed on several threads.
const STACK = {
  dtype: "uint16",
  shape: [24, 512, 512],
  data: new Uint16Array(24 * 2 ** 18).map((_, at) => (at * 7) % 4001),
};
const IMAGE = { dtype: "uint16", shape: [200, 300], data: STACK.data.slice(0, 60_000) };

function rawarray(line, { input, status = 0 } = {}) {
  const result = spawnSync(process.execPath, [COMMAND, ...line.split(" ")], { input, maxBuffer: 2 ** 30 });
  equal(result.status, status, `rawarray ${line}: ${result.stderr}`);
  return result.stdout;
}

/** Starts a script, and waits until it has run. It then stays alive. */
async function startWriter(code) {
  const script = `import { create, open } from "${LIBRARY}"; ${code}; console.log(); setInterval(() => {}, 1000);`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script]);
  const failed = once(child.stderr, "data").then(([text]) => Promise.reject(new Error(String(text))));
  await Promise.race([once(child.stdout, "data"), failed]);
  return child;
}

const kill = (child) => Promise.all([once(child, "close"), child.kill("SIGKILL")]);
const valuesIn = async (path, options) => toNested(await read(path, options));
const expectHolds = async (path, { data }) =>
  ok(Buffer.from((await read(path)).data.buffer).equals(Buffer.from(data.buffer)), path);

const CHECKS = {
  async "pack, look, compare and convert"() {
    await save("stack.tif", STACK);
    rawarray("pack stack.tif");
    match(String(rawarray("info stack.ra")), /uint16/);
    for (const line of ["verify stack.ra", "diff stack.tif stack.ra", "preview stack.ra -o look.png"]) rawarray(line);
    await save("image.ra", IMAGE);
    for (const output of ["a.npy", "a.darr", "a.darr.tar.gz", "a.png", "größe.tif"]) {
      rawarray(`convert image.ra ${output}`);
      rawarray(`convert image.ra ${output} --force`);
      await expectHolds(output, IMAGE);
    }
    await expectHolds("stack.ra", STACK);
  },

  async "rewrite a file in place"() {
    await save("a.ra", IMAGE);
    const array = await open("a.ra", { mode: "r+" });
    await array.metadata.set("unit", "photons");
    await array.close();
    rawarray("pack a.ra --force");
    rawarray("reshape a.ra 300,200 --force");
    const { shape, metadata } = await read("a.ra");
    equal([shape, metadata.unit, fs.readdirSync(".")], [[300, 200], "photons", ["a.ra"]]);
    await expectHolds("a.ra", IMAGE);
  },

  async "pack a tree, heal it and unpack it"() {
    fs.mkdirSync("raw/day", { recursive: true });
    await save("raw/day/größe.tif", IMAGE);
    fs.writeFileSync("raw/notes.txt", "what we saw");
    rawarray("pack -r raw -o archive");
    rawarray("pack archive --parity 5 --force");
    for (const name of ["day/größe.tif.ra", "notes.txt", "rawarray-manifest.txt"]) {
      fs.writeFileSync(`archive/${name}`, fs.readFileSync(`archive/${name}`).fill(0, 0, 10));
    }
    rawarray("verify archive", { status: 1 });
    for (const line of ["repair archive", "verify archive", "diff raw archive", "unpack archive -o back"])
      rawarray(line);
    await expectHolds("back/day/größe.tif", IMAGE);
    if (process.platform !== "win32") return;
    // Two names that Windows takes for one must not replace each other.
    const manifest = fs.readFileSync("archive/rawarray-manifest.txt", "utf8").replace(/end\t.*\n$/, "");
    const body = manifest + /^copied.*\n/m.exec(manifest)[0].replace("notes.txt", "NOTES.txt");
    const checksum = createHash("sha256").update(body).digest("hex");
    fs.writeFileSync("archive/rawarray-manifest.txt", `${body}end\t${checksum}\n`);
    match(String(rawarray("unpack archive -o back --force", { status: 1 })), /NOTES.txt: .*same name as another/);
  },

  async "wildcards and letter case, on Windows"() {
    if (process.platform !== "win32") return "skipped";
    fs.mkdirSync("day");
    for (const name of ["day/a.tif", "day/B.TIF"]) await save(name, IMAGE);
    rawarray("pack day\\*.tif");
    equal(fs.readdirSync("day").sort(), ["B.TIF", "B.ra", "a.ra", "a.tif"]);
    rawarray("convert day/a.ra DAY/A.RA --force --slice 0", { status: 2 });
    await expectHolds("day/a.ra", IMAGE);
  },

  async "append, truncate and delete"() {
    for (const [name, options] of [["a.darr"], ["a.bin"], ["a.ra", { codec: "fast" }]]) {
      const array = await create(name, { dtype: "int32", ...options });
      await array.extend([1, 2, 3]);
      await array.flush();
      await array.truncate(2);
      await array.append(4);
      await array.refresh();
      equal(toNested(await array.get()), [1, 2, 4]);
      await array.delete();
    }
    await (await createTemporary({ folder: ".", shape: [3] })).close();
    equal(fs.readdirSync("."), []);
  },

  async "replace a file that a reader holds for a moment"() {
    await save("a.ra", [1]);
    const reader = await open("a.ra");
    await Promise.all([
      save("a.ra", [2], { overwrite: true }),
      new Promise((done) => setTimeout(done, 300)).then(() => reader.close()),
    ]);
    equal(await valuesIn("a.ra"), [2]);
  },

  async "continue a packed file after a kill"() {
    const start = 'const a = await create("a.ra", { dtype: "int32", codec: "fast" })';
    const writer = await startWriter(`${start}; await a.extend([1, 2]); await a.flush()`);
    try {
      equal(await valuesIn("a.ra"), [1, 2]);
      rawarray("verify a.ra");
      rawarray("pack a.ra --force", { status: 1 });
    } finally {
      await kill(writer);
    }
    const array = await open("a.ra", { mode: "r+" });
    await array.append(3);
    await array.close();
    equal([await valuesIn("a.ra"), fs.readdirSync(".")], [[1, 2, 3], ["a.ra"]]);
  },

  async "unpack, and heal from parity"() {
    await save("größe.tif", IMAGE);
    rawarray("pack größe.tif -o a.ra --exact");
    rawarray("pack a.ra --force --parity 5");
    const archive = fs.readFileSync("a.ra");
    fs.writeFileSync("a.ra", Buffer.from(archive).fill(0, 100, 300));
    rawarray("verify a.ra", { status: 1 });
    rawarray("repair a.ra -o healed.ra");
    ok(fs.readFileSync("healed.ra").equals(archive));
    for (const flags of ["", " --force"]) rawarray(`unpack healed.ra -o restored${flags}`);
    ok(fs.readFileSync("restored/größe.tif").equals(fs.readFileSync("größe.tif")));
  },

  async "pack and unpack a folder of frames"() {
    await save("frames/", { ...IMAGE, shape: [4, 50, 300] });
    rawarray("pack frames -o a.ra");
    rawarray("unpack a.ra -o restored");
    equal(fs.readdirSync("restored/frames"), fs.readdirSync("frames"));
    await expectHolds("restored/frames", IMAGE);
  },

  async pipes() {
    await save("stack.ra", STACK, { codec: "fast" });
    const bytes = rawarray("convert stack.ra - --format npy");
    rawarray("pack - -o again.ra --codec fast", { input: bytes });
    await expectHolds("again.ra", STACK);
  },

  async "locks of live and killed writers"() {
    const writer = await startWriter('const a = await create("a.darr"); await a.append(1); await a.flush()');
    const array = await open("a.darr", { mode: "r+" });
    await rejects(array.append(2), { code: "IN_USE" }).finally(() => kill(writer));
    // As if the system had given the dead writer's id to this process.
    const [claim] = fs.readdirSync("a.darr/.lock");
    fs.renameSync(`a.darr/.lock/${claim}`, `a.darr/.lock/${claim.replace(writer.pid, process.pid)}`);
    await array.append(2);
    await array.close();
    equal(await valuesIn("a.darr"), [1, 2]);
  },
};

console.log(`Node ${process.version} on ${process.platform}`);
for (const [name, check] of Object.entries(CHECKS)) {
  const folder = fs.mkdtempSync(join(tmpdir(), "rawarray-smoke-"));
  process.chdir(folder);
  try {
    console.log(`  ${(await check()) ?? "ok"}: ${name}`);
    process.chdir(tmpdir());
    fs.rmSync(folder, { recursive: true });
  } catch (error) {
    console.log(`  FAILED: ${name}, in ${folder}\n${error.stack}`);
    process.exitCode = 1;
  }
}
