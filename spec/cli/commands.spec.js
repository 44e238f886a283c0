import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { appendFileSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { read } from "../../dist/index.js";
import { floats, put, ramp } from "../ops/support.js";
import { BIN, rawarray, startRawarray } from "../support/command-line.js";
import { useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";

describe("the command line", () => {
  const at = useScratch();
  const run = (line, options) => startRawarray(line.split(" "), { cwd: at(), ...options }).finished;

  it("packs, verifies, converts back and compares", async () => {
    await put(at("scan.npy"), ramp(40, 50));
    expect((await run("pack scan.npy")).stdout).to.match(
      /^scan.npy -> scan.ra: uint16 \[40, 50\], 4.13 kB -> [\d.]+ k?B, ratio [\d.]+, [\d.]+ \w+\/s, verified; restores: identical\n$/,
    );
    expect(await run("verify scan.ra")).to.include({
      code: 0,
      stdout: "scan.ra: ok, all checksums match; the original comes back with its SHA-256\n",
    });
    await run("convert scan.ra back.npy");
    expect(readFileSync(at("back.npy"))).to.deep.equal(readFileSync(at("scan.npy")));
    expect(await run("diff scan.ra back.npy")).to.include({
      code: 0,
      stdout: "equal: 2000 values, none differs\nscan.ra gives back back.npy: identical\n",
    });
    expect(await run("pack scan.npy")).to.include({
      code: 1,
      stderr: "rawarray: scan.ra: already exists; replace it with --force\n",
    });
    expect((await run("pack scan.npy -f --no-verify")).stdout).to.contain("not verified");
  });

  it("writes the same bytes with and without worker threads", async () => {
    await put(at("a.npy"), ramp(12, 1024, 1024));
    for (const threads of [1, 2])
      expect(await run(`pack a.npy -o ${threads}.ra --threads ${threads} --codec fast`)).to.include({ code: 0 });
    expect(readFileSync(at("1.ra")).equals(readFileSync(at("2.ra")))).to.equal(true);
  });

  it("goes on past a bad input, sums up and exits with 1", async () => {
    await put(at("a.npy"), ramp(3));
    await put(at("c.png"), ramp(3, 3));
    writeFileSync(at("b.tif"), "not a picture");
    const { code, stdout, stderr } = await run("pack a.npy b.tif c.png d.tif -o new/folder");
    expect(code).to.equal(1);
    expect(stdout).to.match(/\npacked 3 files: \d+ B -> .*; 1 failed\n$/);
    expect(stderr).to.match(/b.tif: .*is not a TIFF image.*kept as a file with no array[^]*d.tif: no such file/);
    expect(readdirSync(at("new", "folder"))).to.deep.equal(["a.ra", "b.ra", "c.ra"]);
    const described = await run("info b.tif a.npy --json");
    expect(described.code).to.equal(1);
    expect(JSON.parse(described.stdout).map(({ error, dtype }) => error?.code ?? dtype)).to.deep.equal([
      "UNKNOWN_FORMAT",
      "uint16",
    ]);
  });

  it("reports differences", async () => {
    await put(at("a.ra"), floats(1, 2, 3));
    await put(at("b.darr"), floats(1, 5, -1));
    expect(await run("diff a.ra b.darr")).to.include({
      code: 1,
      stdout:
        "different: 2 of 3 values\n  first:   at [1], 2 against 5\n  largest: 4 at [2]\n  L1:      7\n  L2:      5\n",
    });
  });

  it("reads bare values, slices from the end and reshapes in place", async () => {
    writeFileSync(at("dump"), Buffer.of(9, 0, 1, 0, 2, 0, 3, 0, 4));
    await run("convert dump a.ra --in-dtype int16 --in-shape -1,2 --in-offset 1 --in-endian big --slice -1::-1");
    expect(await run("reshape a.ra -1")).to.include({ code: 1 });
    await run("reshape a.ra -1 --force");
    expect(await read(at("a.ra"))).to.deep.equal({ dtype: "int16", shape: [4], data: Int16Array.of(3, 4, 1, 2) });
  });

  it("draws a preview, but never over its input", async () => {
    await put(at("a.png"), ramp(30, 20));
    expect(await run("preview a.png -o a.png --force")).to.include({ code: 2 });
    await run("preview a.png");
    const { dtype, data } = await read(at("a.preview.png"));
    expect([dtype, data[0], data.at(-1)]).to.deep.equal(["uint8", 0, 255]);
  });

  it("prints read code that runs", async function () {
    const python = needPython(this, "numpy");
    await put(at("a.darr"), ramp(2, 3));
    const { stdout } = await run("readcode a.darr numpy");
    expect(execFileSync(python, ["-c", `${stdout}\nprint(a.tolist())`], { cwd: at(), encoding: "utf8" })).to.equal(
      "[[0, 1, 2], [3, 4, 5]]\n",
    );
    expect((await run("readcode a.darr")).stdout).to.match(/^matlab/m);
  });

  describe("on damage", () => {
    it("says when there is no checksum to check", async () => {
      await put(at("a.ra"), ramp(3));
      await put(at("a.npy"), ramp(3));
      const { code, stdout } = await run("verify a.ra a.npy");
      expect(code).to.equal(0);
      expect(stdout.match(/: readable; .*no checksum/g)).to.have.length(2);
      truncateSync(at("a.npy"), 130);
      expect((await run("verify a.npy")).stdout).to.match(/FAILED\n {2}is cut short/);
    });

    it("names the damaged region, and repairs the rest into a new file", async () => {
      const array = ramp(3 * 2 ** 20);
      const bytes = readFileSync(await put(at("a.ra"), array, { codec: "fast" }));
      bytes[bytes.length >> 1] ^= 1;
      writeFileSync(at("a.ra"), bytes);
      const verified = await run("verify a.ra --json");
      const [{ damaged }] = JSON.parse(verified.stdout);
      expect([verified.code, damaged.length]).to.deep.equal([1, 1]);
      const from = damaged[0].start[0];
      const to = damaged[0].start[0] + damaged[0].shape[0];
      expect(await run("repair a.ra -o a.ra --force")).to.include({ code: 2 });
      const repaired = await run("repair a.ra");
      expect(repaired.code).to.equal(1);
      expect(repaired.stdout).to.contain(`lost: [${from}:${to}]`);
      const { data, metadata } = await read(at("a.repaired.ra"));
      expect(Buffer.from(data.buffer).equals(Buffer.from(array.data.fill(0, from, to).buffer))).to.equal(true);
      expect(metadata).to.deep.equal({ lostInRepair: damaged });
      expect(readFileSync(at("a.ra")).equals(bytes)).to.equal(true);
    });

    it("tells a repair that loses nothing from one that loses the metadata", async () => {
      const array = { ...ramp(3 * 2 ** 20), metadata: { a: 1 } };
      const bytes = readFileSync(await put(at("a.ra"), array, { codec: "fast" }));
      writeFileSync(at("front.ra"), bytes.with(20, 1));
      writeFileSync(at("end.ra"), bytes.subarray(0, bytes.indexOf("metadata")));
      expect(await run("repair front.ra")).to.include({ code: 0 });
      expect(await run("diff a.ra front.repaired.ra")).to.include({
        code: 0,
        stdout: "equal: 3145728 values, none differs\n",
      });
      const { lossy, lost } = JSON.parse((await run("repair end.ra --json")).stdout);
      expect({ lossy, lost }).to.deep.equal({ lossy: true, lost: [] });
    });

    it("fails a torn darr folder until it is repaired", async () => {
      await put(at("a.darr"), ramp(2, 2));
      appendFileSync(at("a.darr", "arrayvalues.bin"), Uint16Array.of(4, 5));
      expect(await run("verify a.darr")).to.include({ code: 1 });
      expect(await run("repair a.darr")).to.include({ code: 0 });
      expect(await run("verify a.darr")).to.include({ code: 0 });
      expect(await read(at("a.darr"))).to.deep.equal(ramp(3, 2));
    });
  });

  it("lets a limit be changed", async () => {
    await put(at("a.npy"), ramp(1, 1, 1));
    const { code, stderr } = await run("info a.npy --limit maxDimensions=2");
    expect(code).to.equal(1);
    expect(stderr).to.contain("over the limit of 2; if the file is trusted, raise it with --limit maxDimensions=N");
  });

  it("reads a URL, with the headers given", async () => {
    const bytes = readFileSync(await put(at("a.npy"), ramp(3)));
    const server = createServer(({ headers }, response) =>
      response.writeHead(headers["x-key"] === "k" ? 200 : 403).end(bytes),
    );
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    try {
      const url = `http://127.0.0.1:${server.address().port}/data/b.npy`;
      expect(await run(`pack ${url}`)).to.include({ code: 1 });
      expect(await run(`pack ${url} -H X-Key:k`)).to.include({ code: 0 });
      expect(await read(at("b.ra"))).to.deep.equal(ramp(3));
    } finally {
      server.close();
    }
  });

  it("shows no control character from a file or its name", async function () {
    if (process.platform === "win32") this.skip();
    const path = await put(at("a\x1b[2J\n.ra"), { ...ramp(1), metadata: { "\x1b]0;": "\x07\x9b\r" } });
    for (const args of [
      ["info", path],
      ["info", path, "--json"],
      ["verify", path],
      ["info", `${path}x`],
      ["convert", path, at("a.npy")],
    ]) {
      const { stdout, stderr } = await rawarray(...args);
      expect(stdout + stderr).to.contain("\\u001b");
      expect((stdout + stderr).replaceAll("\n", "")).to.not.match(/\p{Cc}/u);
    }
  });

  it("finishes its work quietly when nobody reads its output", async () => {
    for (const name of ["a.npy", "b.npy"]) await put(at(name), ramp(3));
    const { child, finished } = startRawarray(["pack", "a.npy", "b.npy"], { cwd: at() });
    child.stdout.destroy();
    expect(await finished).to.include({ code: 0, stderr: "" });
    expect(readdirSync(at())).to.include.members(["a.ra", "b.ra"]);
  });

  describe("on a long job", () => {
    // A sparse file: it takes no room, and far longer to pack than the tests wait.
    const LONG_JOB = "pack zeros --in-dtype uint8 -o out.ra";
    beforeEach(function () {
      if (process.platform === "win32") this.skip();
      writeFileSync(at("zeros"), "");
      truncateSync(at("zeros"), 2 ** 36);
    });

    for (const signal of ["SIGINT", "SIGTERM"]) {
      it(`cleans up after ${signal}, and ends by it`, async () => {
        const { child, finished } = startRawarray(LONG_JOB.split(" "), { cwd: at() });
        while (readdirSync(at()).length < 2 && child.exitCode === null) await sleep(5);
        child.kill(signal);
        expect(await finished).to.include({ signal, stdout: "", stderr: "" });
        expect(readdirSync(at())).to.deep.equal(["zeros"]);
      });
    }

    it("draws a progress bar on a terminal, and erases it", function () {
      const script = `import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
seen = b""
while b"%" not in seen: seen += os.read(terminal, 999)
os.write(terminal, b"\\x03")
try:
    while part := os.read(terminal, 999): seen += part
except OSError: pass
sys.stdout.buffer.write(seen)`;
      const args = ["-c", script, process.execPath, BIN, ...LONG_JOB.split(" ")];
      const seen = execFileSync(needPython(this, "pty"), args, { cwd: at(), encoding: "utf8", env: { TERM: "xterm" } });
      expect(seen).to.match(/writing \[[#-]{20}\] \d+%/);
      expect(seen.endsWith("\r\x1b[K")).to.equal(true);
    });
  });

  it("describes a packed file with few files, and starts no stream, worker or ES module loader", async () => {
    await put(at("a.ra"), { ...ramp(3), metadata: { a: 1 } }, { codec: "balanced" });
    const report =
      "process.on('exit', () => require('fs').writeSync(2, JSON.stringify([Object.keys(require.cache), process.moduleLoadList])))";
    writeFileSync(at("report.cjs"), report);
    const [files, builtIn] = JSON.parse((await run("info a.ra", { nodeFlags: ["-r", "./report.cjs"] })).stderr);
    expect(files.slice(1).map((path) => basename(path).split(/[-.]/)[0])).to.deep.equal([
      "rawarray",
      "core",
      "checksum",
      "description",
    ]);
    expect(
      builtIn.filter((name) =>
        /^NativeModule (net|tty|zlib|crypto|worker_threads|internal\/modules\/esm\/module_job)$/.test(name),
      ),
    ).to.deep.equal([]);
  });
});
