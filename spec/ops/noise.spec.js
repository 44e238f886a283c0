import { expect } from "chai";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { CAMERA, errorsOf, expose } from "../../bench/noisy-frames.js";
import {
  compareCodecs,
  convert,
  decodeRa,
  encodeRa,
  info,
  open,
  pack,
  quantize,
  read,
  save,
  verify,
} from "../../dist/index.js";
import { writeOutput } from "../../dist/ops/output/write-output.js";
import { rawarray, startRawarray } from "../support/command-line.js";
import { expectError, sha256, useScratch } from "../support/helpers.js";
import { bufferOf } from "../support/ra.js";

const quietly = { onWarning() {} };
const GAINS = [1, 0.1, 0.3];
const MOVIE = expose([20, 48, 48], (at) => 30 + 20 * (at % 48));
const COLOURS = expose([96, 96, 3], () => 200, { camera: (at) => ({ ...CAMERA, gain: GAINS[at % 3] }) });
const ROUNDED = quantize(MOVIE, { noise: 1 });
const RECORD = ROUNDED.metadata.roundedToNoise;

/** Reads the record as format.md specifies it, for channels along the last axis. */
function expectWithinRecord(before, after) {
  const { channels, largestError } = after.metadata.roundedToNoise;
  const outside = [...after.data].filter((value, at) => {
    const band = channels[at % channels.length].steps?.find(({ from, to }) => value >= from && value <= to);
    return Math.abs(value - before.data[at]) > Math.min(largestError, band?.largestError ?? 0);
  });
  expect(outside).to.deep.equal([]);
  expect(errorsOf(before.data, after.data).rms).to.be.above(0);
}

describe("files that are rounded to their noise", () => {
  const scratch = useScratch();
  const saved = async (name, array, options) => (
    await save(scratch(name), array, { ...quietly, ...options }),
    scratch(name)
  );
  const recordIn = async (path) => (await info(path)).roundedToNoise;

  it("get the same values and record from every call, and from input that can be read only once", async () => {
    const input = await saved("in.npy", MOVIE);
    const options = { noise: 1, codec: "fast", verify: true };
    function* frames() {
      for (let at = 0; at < MOVIE.data.length; at += 48 * 48) yield MOVIE.data.subarray(at, at + 48 * 48);
    }
    const handle = await open(input);
    const { child, finished } = startRawarray(["pack", "-", "-o", scratch("piped.ra"), "--noise", "1"]);
    child.stdin.end(readFileSync(input));
    await pack(input, scratch("packed.ra"), options);
    await convert(input, scratch("converted.darr"), { noise: 1, verify: true });
    await handle.copy(scratch("copied.ra"), options).finally(() => handle.close());
    await saved("saved.ra", MOVIE, options);
    await saved("counted.ra", frames(), { ...options, shape: [-1, 48, 48] });
    await saved("direct.ra", frames(), { ...options, shape: MOVIE.shape });
    expect((await finished).code).to.equal(0);
    const names = ["piped.ra", "packed.ra", "converted.darr", "copied.ra", "saved.ra", "counted.ra", "direct.ra"];
    const arrays = await Promise.all(names.map((name) => read(scratch(name))));
    for (const array of [...arrays, decodeRa(encodeRa(MOVIE, { noise: 1 }))]) expect(array).to.deep.equal(ROUNDED);
    expectWithinRecord(MOVIE, ROUNDED);
  });

  it("can come from an iterable that is larger than what is held in memory", async () => {
    const frame = expose([256, 1024], () => 400, { dtype: "float64" });
    const options = { noise: 1, codec: "fast", verify: true };
    const thrice = () => [frame.data, frame.data, frame.data].values();
    const counted = await read(await saved("counted.ra", thrice(), { ...options, shape: [-1, 1024] }));
    expect(await read(await saved("direct.ra", thrice(), { ...options, shape: [768, 1024] }))).to.deep.equal(counted);
    expect(errorsOf(frame.data, counted.data.subarray(2 * frame.data.length)).rms).to.be.within(10, 13);
  });

  it("say that they are lossy, and hold no original", async () => {
    const input = await saved("in.tif", MOVIE);
    const words = `rounded to its noise with Q 1, each value by at most ${RECORD.largestError}`;
    const [packed, converted, compared] = await Promise.all([
      rawarray("pack", input, "--noise", "1"),
      rawarray("convert", input, scratch("out.npy"), "--noise", "1"),
      rawarray("bench", input, "--noise", "1", "--codecs", "fast"),
    ]);
    expect(packed.stdout).to.include(`${words} (lossy)`).and.include("restores: values");
    expect(converted.stdout).to.include(`${words} (lossy)`);
    expect(converted.stderr).to.match(/written without the metadata .*roundedToNoise/);
    expect(compared.stdout).to.include("with Q 1 (lossy)").and.include("Largest error from rounding");
    const described = (await rawarray("info", scratch("in.ra"))).stdout;
    expect(described).to.include(`lossy: "${words}"`).and.include(`step: ${RECORD.channels[0].steps[0].step}\n`);
    expect(await info(scratch("in.ra"))).to.deep.include({ restores: "values", roundedToNoise: RECORD });
    expect((await verify(scratch("in.ra"))).notes.join()).to.include(words);
  });

  it("take a camera's figures from the command line", async () => {
    const input = await saved("in.npy", MOVIE);
    const figures = ["--gain", "0.5", "--offset", "100", "--read-noise", "2"];
    expect((await rawarray("pack", input, "--noise", "0.5", ...figures)).code).to.equal(0);
    expect(await read(scratch("in.ra"))).to.deep.equal(quantize(MOVIE, { noise: 0.5, camera: CAMERA }));
    for (const flags of [figures, ["--noise", "1", "--offset", "9"], ["--noise", "1", "--step", "2"]])
      expect((await rawarray("convert", input, scratch("no.ra"), ...flags)).code, `${flags}`).to.equal(2);
  });

  it("are refused wherever an original would be claimed or lost", async () => {
    mkdirSync(scratch("tree"));
    const input = await saved("tree/in.ra", MOVIE, { codec: "fast" });
    const before = readFileSync(input);
    const output = scratch("out.ra");
    for (const work of [
      () => pack(input, output, { noise: 1, exact: true }),
      () => pack(input, output, { noise: 1, remove: true }),
      () => pack(scratch("tree"), scratch("archive"), { noise: 1, recursive: true }),
      () => pack(input, input, { noise: 1, overwrite: true }),
      () => convert(input, input, { noise: 1, overwrite: true }),
      () => convert(input, output, { noise: 1, metadata: false }),
      () => convert(input, output, { noise: 1, integers: true }),
    ])
      await expectError(work, "INVALID_ARGUMENT", /noise|without loss/);
    expect(readFileSync(input).equals(before)).to.equal(true);
    expect([output, scratch("archive")].filter(existsSync)).to.deep.equal([]);
  });

  it("are not kept if a value is read back outside its bound", async () => {
    let passes = 0;
    async function* blocks() {
      yield bufferOf(++passes < 3 ? MOVIE.data : MOVIE.data.with(-5, MOVIE.data.at(-5) + 2 * RECORD.largestError + 1));
    }
    const stream = { name: "changing", header: { dtype: "uint16", shape: MOVIE.shape }, blocks };
    const writing = writeOutput(stream, scratch("out.ra"), { noise: 1, codec: "fast", verify: true });
    await expectError(() => writing, "MISMATCH", /index \[19, 47, 43\] .* outside the recorded bound/);
    expect(existsSync(scratch("out.ra"))).to.equal(false);
  });

  it("are not rounded again, even after a format that loses the record", async () => {
    for (const ending of ["ra", "tif", "npy"]) {
      const warnings = [];
      const input = await saved(`once.${ending}`, ROUNDED);
      await pack(input, scratch(`${ending}.ra`), { noise: 1, onWarning: (message) => warnings.push(message) });
      expect((await read(scratch(`${ending}.ra`))).data, ending).to.deep.equal(ROUNDED.data);
      expect(warnings.join()).to.match(/no value is rounded, since .*already/);
    }
  });

  it("keep only what stays true of their record in a slice, a transpose or a cast", async () => {
    const colours = await saved("colours.ra", COLOURS, { noise: 1 });
    const movie = await saved("movie.ra", ROUNDED);
    const whole = await recordIn(colours);
    const bound = { q: 1, largestError: whole.largestError };
    expectWithinRecord(COLOURS, await read(colours));
    for (const [input, options, expected] of [
      [movie, { slice: "3:5,::-1" }, RECORD],
      [movie, { transpose: true }, RECORD],
      [colours, { slice: "...,::-1" }, bound],
      [colours, { slice: "...,1" }, bound],
      [colours, { transpose: true }, bound],
      [colours, { dtype: "float32" }, whole],
      [colours, { dtype: "int32" }, whole],
      [colours, { dtype: "float16", lossy: true }, { q: 1 }],
      [colours, { dtype: "uint8", lossy: true }, { q: 1 }],
      [colours, { dtype: "float32", step: 50 }, { q: 1 }],
    ]) {
      await convert(input, scratch("part.ra"), { ...options, ...quietly, overwrite: true });
      expect(await recordIn(scratch("part.ra")), JSON.stringify(options)).to.deep.equal(expected);
    }
    expect((await read(colours, { slice: "...,0" })).metadata.roundedToNoise).to.deep.equal(bound);
  });

  it("do not lend one frame's record to a stack of frames", async () => {
    mkdirSync(scratch("frames"));
    for (const light of [10, 1000])
      await saved(
        `frames/${light}.ra`,
        expose([64, 64], () => light),
        { noise: 1 },
      );
    const bounds = [await recordIn(scratch("frames/1000.ra")), await recordIn(scratch("frames"))];
    expect(bounds[1]?.largestError ?? Infinity).to.be.at.least(bounds[0].largestError);
  });

  it("take rows that are exact, and refuse rows that were rounded with other steps", async () => {
    const handle = await open(await saved("movie.ra", COLOURS, { noise: 1, codec: "fast" }), { mode: "r+" });
    try {
      await expectError(() => handle.append(quantize(COLOURS, { noise: 2 })), "MISMATCH", /other steps/);
      await handle.append(COLOURS);
    } finally {
      await handle.close();
    }
    expectWithinRecord({ data: [...COLOURS.data, ...COLOURS.data] }, await read(scratch("movie.ra")));
  });

  it("pack channels with different steps nearly as well as each alone", () => {
    const sizeOf = (array) => encodeRa(array, { noise: 1, codec: "balanced" }).length;
    const channel = (number) => ({
      ...COLOURS,
      shape: [96, 96],
      data: COLOURS.data.filter((_, at) => at % 3 === number),
    });
    expect(sizeOf(COLOURS)).to.be.below(1.05 * (sizeOf(channel(0)) + sizeOf(channel(1)) + sizeOf(channel(2))));
  });

  it("heed a palette and a value for no data in the tags", async () => {
    const frame = expose([64, 64], () => 30);
    const palette = Array.from({ length: 256 }, (_, index) => [index, 255 - index, 0]);
    const indices = { dtype: "uint8", shape: frame.shape, data: Uint8Array.from(frame.data) };
    const png = await saved("a.png", indices, {
      metadata: { png: { shape: frame.shape, dtype: "uint8", bits: 8, color: "palette", palette } },
    });
    expect((await pack(png, scratch("a.ra"), { noise: 1, ...quietly })).roundedToNoise).to.equal(undefined);
    for (const noData of [158, 159]) {
      const fits = await saved(`${noData}.fits`, frame, { dtype: "int16", metadata: { fits: { BLANK: noData } } });
      await pack(fits, scratch(`${noData}.ra`), { noise: 1, ...quietly });
      const { data } = await read(scratch(`${noData}.ra`));
      expect(errorsOf(frame.data, data).rms).to.be.above(2);
      expect([...data].map((value) => value === noData)).to.deep.equal(
        [...frame.data].map((value) => value === noData),
      );
    }
  });

  it("are compared at their own size, with the error that was measured", async () => {
    const { results, maxError, notes } = await compareCodecs(MOVIE, { noise: 1, codecs: ["fast"] });
    expect(results[0].bytes).to.equal(encodeRa(ROUNDED, { codec: "fast" }).length);
    expect(maxError).to.equal(Math.max(...MOVIE.data.map((value, at) => Math.abs(value - ROUNDED.data[at]))));
    expect(notes).to.equal(undefined);
    const again = await compareCodecs(ROUNDED, { noise: 1, codecs: ["raw"] });
    expect([again.maxError, again.notes.length]).to.deep.equal([0, 1]);
  });

  it("open as they were first written", async () => {
    const golden = (name) => fileURLToPath(new URL(`../golden/noise/${name}`, import.meta.url));
    const expected = JSON.parse(readFileSync(golden("expected.json"), "utf8"));
    const array = await read(golden("channels.ra"));
    const found = { file: sha256(readFileSync(golden("channels.ra"))), values: sha256(bufferOf(array.data)) };
    expect({ ...found, record: await recordIn(golden("channels.ra")) }).to.deep.equal(expected);
    expectWithinRecord(await read(golden("before.ra")), array);
  });
});
