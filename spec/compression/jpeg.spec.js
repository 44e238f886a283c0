import startCharls from "@cornerstonejs/codec-charls/wasmjs";
import { expect } from "chai";
import { readdirSync, readFileSync } from "node:fs";
import { decodeJpeg } from "../../dist/compression/jpeg.js";
import { loadPackage } from "../../dist/compression/optional.js";
import { expectError, seededRandom, useScratch } from "../support/helpers.js";
import { losslessJpeg } from "../support/lossless-jpeg.js";
import { needPython } from "../support/needs.js";
import { randomArray, runPython } from "../support/pictures.js";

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

  it("refuses lossless JPEG that is damaged, and says how", async () => {
    const place = { height: 4, width: 4, samples: 1, bits: 8 };
    const sound = Buffer.from(losslessJpeg([...randomArray("uint8", [16]).values], { ...place, restartRows: 2 }));
    const after = (marker) => sound.indexOf(Buffer.of(0xff, marker)) + 2;
    const without = (start, end) => Buffer.concat([sound.subarray(0, start), sound.subarray(end)]);
    for (const [bytes, code, why] of [
      [without(-4, -2), "CORRUPT", /ends too early/],
      [without(after(0xd0) - 4, after(0xd0) - 2), "CORRUPT", /ends too early/],
      [sound.with(after(0xd0) - 1, 0xd3), "CORRUPT", /restart marker is missing/],
      [sound.with(after(0xd0), 0xfe), "CORRUPT", /code that its table lacks/],
      [sound.with(after(0xda) + 5, 8), "CORRUPT", /header of a scan/],
      [sound.with(after(0xda) + 4, 0x10), "CORRUPT", /table that it lacks/],
      [sound.with(after(0xdd) + 3, 5), "UNSUPPORTED", /within a row/],
      [Buffer.concat([sound, sound]), "CORRUPT", /several pictures/],
    ])
      await expectError(() => decodeJpeg(bytes, place), code, why);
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
      const bytes = readFileSync(scratch(name));
      const place = { height: 40, width: 36, samples: Number(name[0]) };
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
