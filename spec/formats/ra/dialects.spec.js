import { expect } from "chai";
import { gzipSync } from "node:zlib";
import { openRa } from "../../../dist/formats/ra/reader.js";
import { decodeRa, encodeRa } from "../../../dist/index.js";
import { expectError, openSource } from "../../support/helpers.js";
import { bufferOf, CODECS, handMadeRa, opened, sampleArray, streamed, watchedSource } from "../../support/ra.js";

/** The values by both readers, which must agree, and the warnings of one. */
async function readBothWays(file) {
  const warnings = [];
  const values = bufferOf(decodeRa(file, { onWarning: (message) => warnings.push(message) }).data);
  expect((await streamed(file)).values).to.deep.equal(values);
  return { values: [...values], warnings };
}

describe("classic RA dialects", () => {
  // Four literals, a match of four, and eight literals: sixteen bytes for sixteen.
  const equalLength = [0x40, 1, 2, 3, 4, 4, 0, 0x80, 9, 8, 7, 6, 5, 4, 3, 2];
  const expanded = [1, 2, 3, 4, 1, 2, 3, 4, 9, 8, 7, 6, 5, 4, 3, 2];

  it("reads an LZ4 block that is exactly as long as the raw data", async () => {
    const bytes = await readBothWays(handMadeRa({ flags: 2, dims: [16] }, equalLength));
    expect(bytes).to.deep.equal({ values: expanded, warnings: [] });
    for (const [eltype, elbyte] of [
      [2, 2],
      [1, 8],
      [3, 4],
    ]) {
      const { values, warnings } = await readBothWays(
        handMadeRa({ flags: 2, eltype, elbyte, dims: [16 / elbyte] }, equalLength),
      );
      expect(values).to.deep.equal(expanded);
      expect(warnings.join()).to.match(/is read as an LZ4 block/);
    }
  });

  it("gives back varints that also happen to be an LZ4 block, and says so", async () => {
    const data = Uint8Array.of(0x40, 1, 2, 3, 4, 4, 0, 0x50, 9, 8, 7, 6, 5);
    for (const metadata of [undefined, { a: 1 }]) {
      const { values, warnings } = await readBothWays(
        encodeRa({ dtype: "uint8", shape: [13], data }, { codec: "varint", metadata }),
      );
      expect(values).to.deep.equal([...data]);
      expect(warnings.join()).to.match(/is read as varints/);
    }
  });

  it("honours the big-endian flag in each dialect, and in a byte-swapped header", async () => {
    const words = { elbyte: 2, dims: [2] };
    const swapped = (file) => (file.subarray(0, 56).swap64(), file);
    const files = [
      handMadeRa({ ...words, flags: 1 }, [1, 2, 0, 4]),
      handMadeRa({ ...words, flags: 3 }, [0x40, 1, 2, 0, 4]),
      handMadeRa({ ...words, flags: 3, size: 4 }, [0x82, 2, 4]),
      swapped(handMadeRa({ ...words, flags: 1 }, [1, 2, 0, 4])),
      swapped(handMadeRa(words, [2, 1, 4, 0])),
    ];
    for (const file of files) expect((await readBothWays(file)).values).to.deep.equal([2, 1, 4, 0]);
    const bits = handMadeRa({ flags: 7, eltype: 5, elbyte: 8, dims: [3] }, [0, 0, 0, 0, 0, 0, 0, 5]);
    expect((await readBothWays(bits)).values).to.deep.equal([1, 0, 1]);
  });

  it("knows the types of the Julia and Rust programs", () => {
    const dtypeOf = (eltype, elbyte) => decodeRa(handMadeRa({ eltype, elbyte, dims: [] }, Buffer.alloc(elbyte))).dtype;
    const dtypes = [dtypeOf(5, 1), dtypeOf(5, 2), dtypeOf(4, 4), dtypeOf(1, 16), dtypeOf(0, 80)];
    expect(dtypes).to.deep.equal(["bool", "bfloat16", "complex32", "int128", "void640"]);
  });

  it("describes a file without reading its data", async () => {
    const array = sampleArray("int16", [300, 400]);
    for (const codec of CODECS.slice(0, 4)) {
      for (const metadata of [undefined, { a: 1 }]) {
        const source = watchedSource(encodeRa(array, { codec, metadata }));
        const { header, details } = await openRa(source, { headerOnly: true });
        expect(header.metadata).to.deep.equal(metadata);
        expect(details).to.deep.include({ codec, endian: "little", compressed: codec !== "raw", bits: false });
        expect(details).to.deep.include({ type: "int16", dimension: 2, dims: [400, 300] });
        expect(source.bytesRead()).to.be.below(4096);
      }
    }
    const source = watchedSource(gzipSync(encodeRa(array)));
    const reader = await openSource(source, { headerOnly: true });
    expect(reader.header.shape).to.deep.equal([300, 400]);
    expect(source.bytesRead()).to.be.below(source.size / 4);
    await expectError(() => reader.readBox({ start: [0, 0], shape: [1, 1] }), "INVALID_ARGUMENT", /header only/);
  });
});

describe("hostile RA headers", () => {
  const cases = [
    ["another format", Buffer.from("P5 640 480 255 ........."), "UNKNOWN_FORMAT", /not an RA file/],
    ["no bytes", Buffer.alloc(0), "TRUNCATED", /empty/],
    ["a cut header", handMadeRa({ dims: [1] }, [1]).subarray(0, 50), "TRUNCATED", /cut short/],
    ["terabytes of raw data", handMadeRa({ dims: [2 ** 42], size: 2 ** 42 }, [1]), "TRUNCATED", /cut short/],
    ["terabytes of varints", handMadeRa({ flags: 2, dims: [2 ** 42], size: 2 ** 42 }, [1]), "TRUNCATED", /cut short/],
    ["gigabytes from a tiny LZ4 block", handMadeRa({ flags: 2, dims: [2 ** 31] }, [1, 2]), "CORRUPT", /cannot hold/],
    ["a size that is not the shape's", handMadeRa({ dims: [2] }, [1, 2, 3]), "CORRUPT", /contradicts/],
    ["dims whose product overflows", handMadeRa({ dims: [2 ** 32, 2 ** 32], size: 0 }), "CORRUPT", /overflows/],
    ["endless dimensions", handMadeRa({ dims: [], ndims: 2n ** 63n }), "LIMIT_EXCEEDED", /maxDimensions/],
    ["an unknown flag", handMadeRa({ flags: 2 ** 40, dims: [1] }, [1]), "UNSUPPORTED", /flag bit 40/],
    ["an unknown type", handMadeRa({ eltype: 9, dims: [1] }, [1]), "UNSUPPORTED", /eltype 9/],
    ["elements of no bytes", handMadeRa({ eltype: 0, elbyte: 0, dims: [2 ** 50] }), "UNSUPPORTED", /elbyte 0/],
    ["bits that are not bool", handMadeRa({ flags: 6, dims: [1] }, [1]), "CORRUPT", /one bit per element/],
    ["too few varints", handMadeRa({ flags: 2, elbyte: 2, dims: [2], size: 4 }, [0x81, 1]), "TRUNCATED", /varints/],
    ["an LZ4 match before the start", handMadeRa({ flags: 2, dims: [9] }, [0x10, 1, 2, 0, 0]), "CORRUPT", /LZ4/],
    ["too long an LZ4 block", handMadeRa({ flags: 2, dims: [1] }, [0x20, 1, 2]), "CORRUPT", /more values/],
    ["too short an LZ4 block", handMadeRa({ flags: 2, dims: [9] }, [0x20, 1, 2]), "CORRUPT", /fewer values/],
    ["LZ4 data for an empty array", handMadeRa({ flags: 2, dims: [0] }, [0x10, 1]), "CORRUPT", /more values/],
  ];
  for (const [name, file, code, message] of cases) {
    it(`refuses ${name}`, async () => {
      await expectError(() => decodeRa(file), code, message);
      expect((await expectError(() => streamed(file), code, message)).file).to.equal("test.ra");
    });
  }

  it("applies the caller's limits", async () => {
    for (const codec of CODECS) {
      const file = encodeRa(sampleArray("uint8", [100], 1, 1), { codec });
      await expectError(() => decodeRa(file, { limits: { maxArrayBytes: 99 } }), "LIMIT_EXCEEDED", /maxArrayBytes/);
      if (codec === "raw" || codec === "varint") continue;
      await expectError(
        () => opened(file, { limits: { maxDecompressedBytes: 99 } }),
        "LIMIT_EXCEEDED",
        /maxDecompressedBytes/,
      );
    }
  });
});
