import { expect } from "chai";
import { seededRandom, tabulate } from "../../bench/kinds.js";
import { BRIGHTNESSES, CAMERA, errorsOf, expose, greyScale, noiseOf } from "../../bench/noisy-frames.js";
import { NoiseRounding } from "../../dist/array/noise/rounding.js";
import { bytesFromNumbers } from "../../dist/array/values/numbers.js";
import { encodeRa, quantize, read, toNumbers } from "../../dist/index.js";
import { expectError } from "../support/helpers.js";
import { needShared, SHARED } from "../support/needs.js";
import { bufferOf } from "../support/ra.js";
import { sweep, sweepSize } from "../support/sweep.js";

function round(array, options) {
  const warnings = [];
  const result = quantize(array, { noise: 1, onWarning: (message) => warnings.push(message), ...options });
  return { ...result, record: result.metadata?.roundedToNoise, warning: warnings.join("\n") };
}

const withoutRecord = ({ dtype, shape, data }) => ({ dtype, shape, data });

/** The added error, where the true noise is `noise`, is as the steps of Q = 1 should give. */
function expectRightError(before, after, noise, isCounted, label) {
  const { rms, mean } = errorsOf(before.data, after.data, isCounted);
  expect(rms / noise, label).to.be.within(0.2, 0.34);
  expect(Math.abs(mean) / noise, label).to.be.below(0.02);
}

function expectLossless(array, reason, options) {
  const { data, record, warning } = round(array, options);
  expect(bufferOf(data).equals(bufferOf(array.data)), warning).to.equal(true);
  expect(record).to.equal(undefined);
  expect(warning)
    .to.match(/^no value is rounded, since /)
    .and.match(reason);
}

const RANDOM = Float64Array.from({ length: 256 * 256 }, seededRandom(11));

describe("rounding to the noise", () => {
  const cameras = {
    "an sCMOS camera": {},
    "a CCD": { camera: { gain: 2, offset: 500, readNoise: 10 } },
    "one count to an electron": { camera: { gain: 1, offset: 100, readNoise: 3 } },
    "a high gain": { camera: { gain: 0.2, offset: 100, readNoise: 1 } },
    "integers around zero": { camera: { gain: 0.5, offset: 0, readNoise: 2 }, dtype: "int16" },
    "floats around zero": { camera: { gain: 1, offset: 0, readNoise: 3 }, dtype: "float32" },
    "tiny floats": { camera: { gain: 1e18, offset: 0, readNoise: 3 }, dtype: "float64" },
  };
  for (const [name, options] of Object.entries(cameras)) {
    it(`adds the same share of the noise at every brightness, and no bias, for ${name}`, () => {
      const { frame, lightAt } = greyScale(80, options);
      const rounded = round(frame);
      expect([rounded.dtype, rounded.shape, rounded.warning]).to.deep.equal([frame.dtype, frame.shape, ""]);
      for (const light of BRIGHTNESSES)
        expectRightError(frame, rounded, noiseOf(light, options.camera), (at) => lightAt(at) === light, `${light}`);
    });
  }

  it("finds the noise of two brightnesses that are far apart, in a small frame", () => {
    const lightAt = (at) => (at < 160 * 50 ? 50 : 5000);
    for (let seed = 0; seed < sweepSize(40, 8); seed++) {
      const frame = expose([320, 50], lightAt, { seed, dtype: "float32" });
      const rounded = round(frame);
      for (const light of [50, 5000])
        expectRightError(frame, rounded, noiseOf(light), (at) => lightAt(at) === light, `${seed}`);
    }
  });

  it("does not lower the mean of a few electrons, where the steps grow fastest", () => {
    const camera = { gain: 0.1, offset: 100, readNoise: 1.2 };
    const frame = expose([512, 512], () => 1, { camera });
    // The nearest level would give -0.012.
    expect(errorsOf(frame.data, round(frame, { camera }).data).mean / noiseOf(1, camera)).to.be.within(-0.006, 0.006);
  });

  it("takes smaller steps where single photons stand apart and would move the mean", () => {
    const camera = { gain: 0.05, offset: 100, readNoise: 0.1 };
    for (const light of [0.3, 1, 2, 5]) {
      const frame = expose([192, 192], () => light, { camera });
      const { mean } = errorsOf(frame.data, round(frame).data);
      expect(Math.abs(mean) / noiseOf(light, camera), `${light}`).to.be.below(0.025);
    }
  });

  it("makes the step Q times the noise, and warns of a Q that biases means", () => {
    const frame = expose([128, 128], () => 900);
    for (const noise of [0.25, 2]) {
      const { data, warning } = round(frame, { noise });
      expect(errorsOf(frame.data, data).rms / noiseOf(900)).to.be.closeTo(noise / Math.sqrt(12), 0.04 * noise);
      expect(warning).to.equal("");
    }
    expect(round(frame, { noise: 3 }).warning).to.include("bias means");
  });

  const channelCameras = [1, 0.1, 0.3].map((gain) => ({ gain, offset: 100, readNoise: 3 }));
  const layouts = {
    "the last axis": [[128, 128, 3], (at) => at % 3, [2]],
    "the first axis": [[3, 128, 128], (at) => at >> 14, [0]],
    "a middle axis": [[20, 3, 32, 32], (at) => (at >> 10) % 3, [1]],
    "the columns of a signal": [[16384, 3], (at) => at % 3, [1]],
    "the rows of a signal": [[3, 16384], (at) => at >> 14, [0]],
  };
  for (const [name, [shape, channelAt, channelAxes]] of Object.entries(layouts)) {
    it(`gives each channel along ${name} its own steps`, () => {
      const frame = expose(shape, () => 200, { camera: (at) => channelCameras[channelAt(at)] });
      const rounded = round(frame);
      expect(rounded.record).to.deep.include({ shape, channelAxes });
      for (const [channel, camera] of channelCameras.entries())
        expectRightError(frame, rounded, noiseOf(200, camera), (at) => channelAt(at) === channel, `${channel}`);
    });
  }

  it("shares the steps of channels that are alike, and leaves a mask among them lossless", () => {
    const frame = expose([96, 96, 3], (at) => 100 * (1 + (at % 3)) + at / 100);
    expect(round(frame).record.channels).to.have.length(1);
    for (let at = 2; at < frame.data.length; at += 3) frame.data[at] = 300 + Math.floor(at / 2000);
    for (const camera of [undefined, CAMERA]) {
      const { data, record, warning } = round(frame, { camera });
      expect(errorsOf(frame.data, data, (at) => at % 3 === 2).rms).to.equal(0);
      expect(record.channels.map((channel) => Object.keys(channel)[0])).to.deep.equal(["steps", "steps", "lossless"]);
      expect(warning).to.match(/^channel 2 is not rounded, since no noise was found/);
    }
  });

  const textures = {
    "fine texture in most of the frame": [[256, 256], (at) => (at % 256 < 40 ? 1000 : 500 + 1000 * RANDOM[at])],
    "fine texture in the bright half": [[256, 256], (at) => (at % 256 < 128 ? 100 : 2000 + 2000 * RANDOM[at])],
    "fine texture in the dark half": [[256, 256], (at) => (at % 256 < 128 ? 4000 : 2000 * RANDOM[at])],
    "a movie of fine texture": [[20, 64, 64], (at) => 800 + 400 * RANDOM[at % 4096]],
    "a chequerboard": [[256, 256], (at) => ((at + (at >> 8)) % 2 ? 1000 : 3000)],
    stripes: [[256, 256], (at) => (at % 4 < 2 ? 1000 : 3000)],
    "a slanted grating": [[256, 256], (at) => 2000 + 1000 * Math.sin(2.3 * (at % 256) + 1.9 * (at >> 8))],
    "a steep ramp": [[256, 256], (at) => 100 + 100 * (at % 256)],
  };
  for (const [name, [shape, lightAt]] of Object.entries(textures)) {
    it(`does not take ${name} for noise`, () => {
      const frame = expose(shape, lightAt);
      const { data } = round(frame);
      const shares = Float64Array.from(data, (value, at) => (value - frame.data[at]) / noiseOf(lightAt(at)));
      expect(errorsOf(new Uint8Array(shares.length), shares).rms).to.be.below(0.34);
    });
  }

  it("takes the noise from a camera's figures, and doubts those that the values belie", () => {
    const textured = expose([128, 128], (at) => 950 + 100 * RANDOM[at]);
    expectRightError(textured, round(textured, { camera: CAMERA }), noiseOf(1000));
    const tiny = expose([5, 5], () => 1000);
    expectLossless(tiny, /too few values/);
    expect(round(tiny, { camera: CAMERA }).record.largestError).to.be.within(30, 35);
    const even = expose([64, 64], () => 1000);
    expect(round(even, { camera: { ...CAMERA, gain: 0.125 } }).warning).to.match(/give 2\.\d times the noise/);
  });

  const marks = {
    "saturation and masked zeros": ["uint16", [0, 4095]],
    "saturation below a detector's marks": ["uint16", [2300, 65534, 65535]],
    "a detector's gaps": ["int32", [-1, -2, -3]],
    "the same in an unsigned type": ["uint32", [2 ** 32 - 1, 2 ** 32 - 2]],
    "NaN, infinities and a value for no data": ["float32", [NaN, Infinity, -Infinity, -9999, 0, -0]],
  };
  for (const [name, [dtype, values]] of Object.entries(marks)) {
    it(`keeps ${name} exactly, and makes no more of them`, () => {
      const frame = expose([192, 192], (at) => 5 * (at % 192), { dtype, camera: { ...CAMERA, offset: 0 } });
      const top = values.includes(2300) ? 2300 : Infinity;
      frame.data.forEach((value, at) => {
        frame.data[at] =
          dtype === "uint16" && value > 60000
            ? 0
            : Math.min(top, dtype.includes("int32") ? Math.abs(value | 0) : value);
        if (RANDOM[at] < 0.02) frame.data[at] = values[at % values.length];
      });
      const { data, record } = round(frame);
      const marksIn = (all) => [...all].map((value) => (values.includes(value) ? value : null));
      expect(marksIn(data)).to.deep.equal(marksIn(frame.data));
      expect(record.largestError).to.be.within(25, 45);
    });
  }

  it("measures the noise between marks that are in every patch", () => {
    for (const mark of [0, NaN]) {
      const frame = expose([128, 128], () => 500, { dtype: "float32" });
      const isMarked = (at) => RANDOM[at] < 0.15;
      frame.data = frame.data.map((value, at) => (isMarked(at) ? mark : value));
      const rounded = round(frame);
      expect([...new Set(rounded.data.filter((_, at) => isMarked(at)))]).to.deep.equal([mark]);
      expectRightError(frame, rounded, noiseOf(500), (at) => !isMarked(at));
    }
  });

  it("keeps the bits of a NaN, a padding in the midst of the noise, and integers that no number holds", () => {
    const floats = expose([64, 64], () => 100, { dtype: "float32" });
    new Uint32Array(floats.data.buffer)[9] = 0x7fa01234;
    expect(new Uint32Array(round(floats).data.buffer)[9]).to.equal(0x7fa01234);

    const padded = expose([128, 128], () => 1000);
    padded.data.fill(2100, 0, 1280);
    const isPadding = (value) => value === 2100;
    const rounded = round(padded);
    expect([...rounded.data].map(isPadding)).to.deep.equal([...padded.data].map(isPadding));
    expectRightError(padded, rounded, noiseOf(1000), (at) => at >= 1280);

    const wide = { dtype: "int64", shape: [128, 128], data: BigInt64Array.from(padded.data, BigInt) };
    wide.data.set([2n ** 60n + 1n, 2n ** 61n + 1n], 5000);
    const { data, record } = round(wide);
    expect([...data.subarray(5000, 5002)]).to.deep.equal([2n ** 60n + 1n, 2n ** 61n + 1n]);
    expect(record.largestError).to.be.below(40);
  });

  it("leaves what has no noise to hide in lossless, and says why", () => {
    const counting = { camera: { gain: 1, offset: 0, readNoise: 0 } };
    const labels = tabulate("uint16", [128, 128], (y, x) => 1000 * RANDOM[Math.floor(y / 11) * 9 + Math.floor(x / 19)]);
    expectLossless(labels, /labels/);
    expectLossless(labels, /labels|far apart/, { camera: CAMERA });
    expectLossless(
      tabulate("uint8", [128, 128], (y, x) => (RANDOM[y * 128 + x] < 0.5 ? 255 : 0)),
      /masks/,
    );
    expectLossless(
      tabulate("float32", [128, 128], (y, x) => Math.sin(x / 9) * Math.exp(y / 50)),
      /smooth|range/,
    );
    for (const light of [0.1, 1, 3]) {
      expectLossless(
        expose([128, 128], () => light, counting),
        /low counts/,
      );
      expectLossless(
        expose([128, 128], () => light, { ...counting, dtype: "float32" }),
        /low counts/,
        { noise: 4 },
      );
    }
    expectLossless(
      tabulate("bool", [64, 64], (y, x) => (x + y) % 2),
      /bool values/,
    );
    expectLossless({ dtype: "complex64", shape: [2], data: Float32Array.of(1, 2, 3, 4) }, /complex64 values/);
    expectLossless({ dtype: "uint16", shape: [0, 4], data: new Uint16Array() }, /no values/);
    expectLossless({ dtype: "uint16", shape: [], data: Uint16Array.of(7) }, /too few/);
  });

  it("adds nothing to a rounded array's error, with its record or without", () => {
    const cases = [0.5, 1, 2].flatMap((noise) => Object.values(cameras).map((options) => ({ noise, options })));
    for (const { noise, options } of sweep(cases, 5)) {
      const once = round(greyScale(48, options).frame, { noise });
      expect(once.record.q).to.equal(noise);
      expectLossless(withoutRecord(once), /already about as far apart/, { noise });
      const again = round({ ...withoutRecord(once), metadata: once.metadata }, { noise: 2 * noise });
      expect([again.data, again.record]).to.deep.equal([once.data, once.record]);
      expect(again.warning).to.include("already rounded to its noise");
    }
  });

  it("keeps within its record in any dtype and shape, however the blocks are cut", () => {
    const dtypes = "uint8 int8 int16 uint24 int32 uint64 float16 bfloat16 float32 float64".split(" ");
    const shapes = [[4099], [61, 67], [1, 45, 47, 2], [2, 3, 33, 35], [40, 9, 11], [1500, 5]];
    let roundedCount = 0;
    const count = sweepSize(60, 15);
    for (let seed = 0; seed < count; seed++) {
      const random = seededRandom(seed);
      const dtype = dtypes[seed % dtypes.length];
      const shape = shapes[Math.floor(random() * shapes.length)];
      const camera = { gain: 1, offset: 12, readNoise: 2 + random() };
      const original = expose(shape, () => 40, { camera, seed, dtype: "float64" }).data;
      const bytes = bytesFromNumbers(dtype, original);
      const itemSize = bytes.length / original.length;
      const roundIn = (length) => {
        const rounding = new NoiseRounding({ dtype, shape }, { noise: 0.5 + seed / count });
        const starts = Array.from({ length: Math.ceil(original.length / length) }, (_, number) => number * length);
        const blockAt = (start) => bytes.subarray(start * itemSize, (start + length) * itemSize);
        for (const start of starts) rounding.survey(blockAt(start));
        rounding.decide();
        const result = new Uint8Array(Buffer.concat(starts.map((start) => rounding.round(blockAt(start), start))));
        rounding.checkBounds(bytes, result, 0, "result");
        return { record: rounding.record, result };
      };
      const whole = roundIn(original.length);
      expect(roundIn(1 + Math.floor(200 * random())), `${seed}`).to.deep.equal(whole);
      if (whole.record) roundedCount++;
    }
    expect(roundedCount).to.be.above(0.8 * count);
  });

  it("refuses options that make no sense", async () => {
    const frame = expose([8, 8], () => 9, { dtype: "float32" });
    for (const [options, message] of [
      ...[0, -1, NaN, Infinity, "1", true, null].map((noise) => [{ noise }, /noise must be a number above 0/]),
      [{ noise: 1, decimals: 2 }, /either noise/],
      [{ camera: CAMERA }, /camera needs noise/],
      ...[null, 2, {}, { gain: 0 }, { gain: 1, readNoise: -1 }].map((camera) => [{ noise: 1, camera }, /camera must/]),
    ]) {
      await expectError(() => quantize(frame, options), "INVALID_ARGUMENT", message);
      await expectError(() => encodeRa(frame, options), "INVALID_ARGUMENT", message);
    }
  });

  it("takes real frames to at most 0.4 of their lossless size, and leaves real labels and counts alone", async function () {
    needShared(this);
    const sizeOf = (array, options) => encodeRa(array, { codec: "balanced", ...options }).length;
    const noisy = ["corpus/sky_ccd", "corpus/cells_12bit", "instruments/calcium_movie", "instruments/sky_f32"];
    for (const name of sweep(noisy, 2)) {
      const array = await read(`${SHARED}${name}.npy`);
      const rounded = round(array);
      const { rms, mean } = errorsOf(toNumbers(array), toNumbers(rounded));
      expect(sizeOf(rounded) / sizeOf(array), name).to.be.below(0.4);
      expect(Math.abs(mean) / (rms * Math.sqrt(12)), name).to.be.below(0.02);
      expectLossless(withoutRecord(rounded), /./);
    }
    for (const name of ["labels_snemi", "electron_counts", "xray_sparse"])
      expectLossless(await read(`${SHARED}instruments/${name}.npy`), /low counts/);
  });
});
