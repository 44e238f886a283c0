import { expect } from "chai";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readdirSync, readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { convert, encodeRa, read } from "../../dist/index.js";
import { BIN } from "../support/command-line.js";
import { useScratch } from "../support/helpers.js";
import { needProgram } from "../support/needs.js";
import { noise } from "../support/ra.js";

describe('"-" on the command line', () => {
  const at = useScratch();
  const array = { dtype: "uint8", shape: [3, 500, 400], data: new Uint8Array(noise(600_000, 1, 9)) };
  const fileOf = async (ending, from = array) =>
    readFileSync((await convert(encodeRa(from), at(`in.${ending}`))).output);
  const start = (line, { temporary = at(), ...options } = {}) =>
    spawn(process.execPath, [BIN, ...line.split(" ")], {
      cwd: at(),
      env: { ...process.env, TMPDIR: temporary },
      ...options,
    });

  async function piped(line, input, options) {
    const child = start(line, options);
    child.stdin?.on("error", () => {}).end(input);
    const [stdout, stderr, [code]] = await Promise.all([
      child.stdout && buffer(child.stdout),
      buffer(child.stderr),
      once(child, "close"),
    ]);
    return { code, stdout, stderr: String(stderr) };
  }

  async function expectArray(file, expected = array) {
    const { shape, data } = await read(file);
    expect([shape, Buffer.from(data).equals(expected.data)]).to.deep.equal([expected.shape, true]);
  }

  it("converts from standard input to standard output, with the report on stderr", async () => {
    const calls = [
      ["convert - - --format npy", gzipSync(await fileOf("tif"))],
      ["convert - - --format ra --codec lz4", await fileOf("npy")],
      ["convert - - --format darr.tar.gz --in-dtype uint8 --in-shape -1,500,400", array.data],
      ["pack - -o - --codec fast --in-dtype uint8 --in-shape 3,500,400", array.data],
    ];
    for (const [line, input] of calls) {
      const { code, stdout, stderr } = await piped(`${line} --json`, input);
      expect(code, stderr).to.equal(0);
      await expectArray(stdout);
      const report = JSON.parse(stderr.trim().split("\n").at(-1));
      expect(report.files?.[0] ?? report).to.include({ input: "-", output: "-", outputBytes: stdout.length });
    }
    expect(readdirSync(at())).to.deep.equal(["in.npy", "in.tif"]);
  });

  it("needs no temporary file for a large NPY, and names what follows it", async () => {
    const large = { dtype: "uint8", shape: [18 * 2 ** 20], data: Buffer.alloc(18 * 2 ** 20, "some values") };
    const input = Buffer.concat([await fileOf("npy", large), Buffer.from("more")]);
    const { stdout, stderr } = await piped("pack - -o - --codec fast --no-verify --values-only", input, {
      temporary: at("missing"),
    });
    await expectArray(stdout, large);
    expect(stderr).to.match(/the 4 bytes after the array/);
  });

  it("packs rows of unknown number as they arrive, and refuses half a row", async () => {
    const rows = { shape: [18, 2 ** 20], data: Buffer.alloc(18 * 2 ** 20, "some values") };
    const line =
      "pack - -o out.ra --codec fast --values-only --json --in-dtype uint8 --in-shape -1,1048576 --in-offset 2";
    const run = (input) => piped(line, Buffer.concat([Buffer.from("hi"), input]), { temporary: at("missing") });
    expect(JSON.parse((await run(rows.data.subarray(0, 1.5 * 2 ** 20))).stdout).files[0].error.code).to.equal(
      "MISMATCH",
    );
    expect(JSON.parse((await run(rows.data)).stdout).files[0]).to.deep.include({ shape: rows.shape, verified: true });
    await expectArray(at("out.ra"), rows);
  });

  it("takes files in place of pipes, and a slice that goes backwards", async () => {
    await fileOf("npy");
    const stdio = [openSync(at("in.npy")), openSync(at("out"), "w"), "pipe"];
    await piped("convert - - --format npy --slice ::-2", undefined, { stdio });
    stdio.slice(0, 2).forEach((descriptor) => closeSync(descriptor));
    const data = Buffer.concat([array.data.subarray(400_000), array.data.subarray(0, 200_000)]);
    await expectArray(at("out"), { shape: [2, 500, 400], data });
  });

  it("keeps nothing of an input that is cut short, and gives the error's code", async () => {
    const input = (await fileOf("npy")).subarray(0, -1);
    const toFile = await piped("convert - out.ra --json", input);
    expect([toFile.code, JSON.parse(toFile.stdout).error.code, existsSync(at("out.ra"))]).to.deep.equal([
      1,
      "TRUNCATED",
      false,
    ]);
    const toPipe = await piped("convert missing.ra - --format npy --json");
    expect([toPipe.stdout.length, JSON.parse(toPipe.stderr.split("\n")[1]).error.code]).to.deep.equal([0, "NOT_FOUND"]);
  });

  it("ends quietly when nobody reads on", async () => {
    await fileOf("npy");
    const child = start("pack in.npy -o - --codec raw");
    child.stdout.destroy();
    const [stderr, [code]] = await Promise.all([buffer(child.stderr), once(child, "close")]);
    expect([code, String(stderr), readdirSync(at())]).to.deep.equal([0, "", ["in.npy"]]);
  });

  it("refuses what has no name or is a folder", async () => {
    const calls = { "pack -": /with -o/, "convert a -": /--format/, "convert a - --format darr": /is a folder/ };
    for (const [line, message] of Object.entries(calls)) {
      const { code, stderr } = await piped(line);
      expect([code, stderr.match(message)?.length], stderr).to.deep.equal([2, 1]);
    }
  });

  it("writes no binary data to a terminal", async function () {
    needProgram(this, "python3");
    const script = "import pty, subprocess, sys; sys.exit(subprocess.call(sys.argv[1:], stdout=pty.openpty()[1]))";
    const { status, stderr } = spawnSync("python3", ["-c", script, process.execPath, BIN, "pack", "a", "-o", "-"]);
    expect([status, /is a terminal/.test(stderr)]).to.deep.equal([2, true]);
  });
});
