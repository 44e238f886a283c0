import startCharls from "@cornerstonejs/codec-charls/wasmjs";
import { expect } from "chai";
import { readdirSync, readFileSync } from "node:fs";
import { decodeJpeg } from "../../dist/compression/jpeg.js";
import { loadPackage } from "../../dist/compression/optional.js";
import { expectError, seededRandom, useScratch } from "../support/helpers.js";
import { needPython } from "../support/needs.js";
import { packRows, randomArray, runPython } from "../support/pictures.js";

/** Lossless JPEG with the left neighbour as predictor, in which every size of difference has a code of five bits. */
function losslessJpeg(numbers, { height, width, samples, bits }) {
  const segment = (marker, ...body) => [0xff, marker, 0, body.length + 2, ...body];
  const components = (...rest) => Array.from({ length: samples }, (_, at) => [at + 1, ...rest]).flat();
  const digits = numbers.map((value, at) => {
    const before = at % (width * samples) < samples ? at - width * samples : at - samples;
    const difference = ((value - (numbers[before] ?? 2 ** (bits - 1))) << 16) >> 16;
    const size = 32 - Math.clz32(Math.abs(difference));
    const extra = (difference < 0 ? difference - 1 : difference) & (2 ** size - 1);
    return size.toString(2).padStart(5, "0") + (size % 16 ? extra.toString(2).padStart(size, "0") : "");
  });
  const stream = digits.join("");
  const coded = packRows([[...stream.padEnd(8 * Math.ceil(stream.length / 8), "1")].map(Number)], 1);
  return Uint8Array.from([
    ...[0xff, 0xd8, ...segment(0xc3, bits, 0, height, 0, width, samples, ...components(0x11, 0))],
    ...segment(0xc4, 0, 0, 0, 0, 0, 17, ...Array(11).fill(0), ...Array(17).keys()),
    ...segment(0xda, samples, ...components(0), 1, 0, 0),
    ...[...coded].flatMap((byte) => (byte === 0xff ? [byte, 0] : byte)),
    ...[0xff, 0xd9],
  ]);
}

describe("the JPEG family", () => {
  const scratch = useScratch();

  it("decodes lossless JPEG to the last pixel, wherever its bits end", async () => {
    const random = seededRandom(1);
    for (let round = 0; round < 48; round++) {
      const [samples, bits] = [
        [1, 8],
        [1, 12],
        [1, 16],
        [3, 8],
      ][round % 4];
      const place = { height: 3, width: 4, samples, bits };
      const numbers = Array.from({ length: 12 * samples }, (_, at) =>
        at > 12 * samples - (round % 5) ? 0 : Math.floor(random() * 2 ** bits),
      );
      const { values } = await decodeJpeg(losslessJpeg(numbers, place), place);
      expect([...(bits > 8 ? new Uint16Array(values.buffer) : values)], `round ${round}`).to.deep.equal(numbers);
    }
  });

  it("gives JPEG-LS with each pixel's samples together, however it stores them", async () => {
    const charls = await startCharls({ print() {} });
    const { values } = randomArray("uint8", [5, 7, 3]);
    const planes = [0, 1, 2].flatMap((sample) => [...values.filter((_, at) => at % 3 === sample)]);
    for (const mode of [0, 1, 2]) {
      const encoder = new charls.JpegLSEncoder();
      encoder
        .getDecodedBuffer({ width: 7, height: 5, bitsPerSample: 8, componentCount: 3 })
        .set(mode ? values : planes);
      encoder.setInterleaveMode(mode);
      encoder.encode();
      const image = await decodeJpeg(encoder.getEncodedBuffer().slice(), { height: 5, width: 7, samples: 3 });
      expect([image.kind, ...image.values], `mode ${mode}`).to.deep.equal(["JPEG-LS", ...values]);
    }
  });

  it("agrees with Pillow on JPEG and JPEG 2000, and refuses what is cut or of another size", async function () {
    runPython(
      needPython(this, "numpy", "PIL"),
      scratch(),
      `
from PIL import Image
for name, values in [("1.jpg", noise("u1", 40, 36)), ("3.jpg", noise("u1", 40, 36, 3)), ("1.j2k", noise("u2", 40, 36)), ("3.jp2", noise("u1", 40, 36, 3))]:
    Image.fromarray(values).save(name)
    np.array(Image.open(name)).tofile(name + ".values")`,
    );
    for (const name of readdirSync(scratch()).filter((each) => !each.endsWith("values"))) {
      const [bytes, place] = [readFileSync(scratch(name)), { height: 40, width: 36, samples: Number(name[0]) }];
      await expectError(() => decodeJpeg(bytes.subarray(0, -100), place), "CORRUPT", /ends too early/);
      await expectError(() => decodeJpeg(bytes, { ...place, width: 35 }), "CORRUPT", /40 x 36/);
      expect(readFileSync(scratch(`${name}.values`)).equals((await decodeJpeg(bytes, place)).values), name).to.equal(
        true,
      );
    }
  });

  it("gives the command that installs a missing package", () =>
    expectError(
      () => loadPackage("@absent/codec/decode", "JPEG", () => {}),
      "UNSUPPORTED",
      /npm install @absent\/codec /,
    ));
});
