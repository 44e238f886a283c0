// A growing file in memory, for the appender's tests.
import { Appender } from "../../dist/formats/ra/packed/appender.js";

/** `onChange` sees the bytes after every write and cut. */
export function memoryFile(start, onChange = () => {}) {
  let buffer = Buffer.from(start);
  let length = start.length;
  const file = {
    name: "test.ra",
    bytes: () => Buffer.from(buffer.subarray(0, length)),
    size: async () => length,
    readInto: async (target, position) => target.set(buffer.subarray(position, position + target.length)),
    writeNow(bytes, position) {
      const end = position + bytes.length;
      if (end > buffer.length) buffer = Buffer.concat([buffer], 2 * end);
      buffer.set(bytes, position);
      length = Math.max(length, end);
      onChange(file);
    },
    write: async (bytes, position) => file.writeNow(bytes, position),
    truncate: async (to) => void (buffer.fill(0, (length = to)), onChange(file)),
    sync: async () => {},
  };
  return file;
}

/** The file after `work` has had an appender on it. */
export async function grown(start, work, options) {
  const file = memoryFile(start);
  const appender = await Appender.open(file, options);
  await work(appender, file);
  await appender.close();
  return file.bytes();
}
