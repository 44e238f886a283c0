import { expect } from "chai";
import { RawArrayError } from "../../dist/array/errors.js";
import { sequentialSource } from "../../dist/stream/readers/sequential.js";
import { readBytes } from "../../dist/io/source.js";
import { expectError } from "../support/helpers.js";
import { noise } from "../support/ra.js";

const BYTES = noise(100);

function counted(atEnd = () => {}) {
  const stream = {
    name: "stream",
    starts: 0,
    running: 0,
    close: async () => {},
    async *pieces() {
      stream.starts++;
      stream.running++;
      try {
        const buffer = new Uint8Array(10);
        for (let at = 0; at < BYTES.length; at += 10) yield (buffer.set(BYTES.subarray(at, at + 10)), buffer);
        buffer.fill(0);
        atEnd();
      } finally {
        stream.running--;
      }
    },
  };
  return stream;
}

describe("sequentialSource", () => {
  it("serves overlapping calls, starts again only to go back, and ends what it started", async () => {
    const stream = counted();
    const source = sequentialSource(stream, 100);
    const ranges = [
      [3, 20],
      [21, 2],
      [60, 40],
      [95, 5],
      [0, 15],
    ];
    const parts = await Promise.all(ranges.map(([position, length]) => readBytes(source, position, length)));
    expect(parts).to.deep.equal(ranges.map(([position, length]) => BYTES.slice(position, position + length)));
    await source.close();
    expect(stream).to.include({ starts: 2, running: 0 });
  });

  it("withholds the last bytes when the stream's final check fails, every time", async () => {
    const source = sequentialSource(
      counted(() => {
        throw new RawArrayError("CORRUPT", "bad checksum");
      }),
      100,
    );
    for (let attempt = 0; attempt < 2; attempt++) await expectError(() => readBytes(source, 95, 5), "CORRUPT");
  });

  it("reports a stream that ends early", async () => {
    await expectError(() => readBytes(sequentialSource(counted(), 101), 99, 2), "TRUNCATED", /^stream: /);
  });
});
