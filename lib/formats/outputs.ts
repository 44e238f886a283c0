import type { ArrayStream } from "../stream/reader.js";
import type { Format, Output, WriteOptions } from "./format.js";

export function outputsOf(formats: readonly Format[]): Record<string, Output> {
  return Object.fromEntries(formats.flatMap(({ outputs = {} }) => Object.entries(outputs)));
}

/** The first of `extensions` that `path` ends in, in any letter case. */
export function endingOf(path: string, extensions: readonly string[]): string | undefined {
  const name = path.toLowerCase().replace(/[/\\]+$/, "");
  return extensions.find((extension) => name.endsWith(extension));
}

/** The name of the output that a path's ending asks for. */
export function findOutput(path: string, formats: readonly Format[]): string | undefined {
  return Object.entries(outputsOf(formats)).find(([, { extensions }]) => endingOf(path, extensions))?.[0];
}

/** For an output whose `write` never goes back. Its endings get ".gz". */
export function gzippedOutput({ write, ...output }: Output): Output {
  return {
    ...output,
    extensions: output.extensions.map((extension) => `${extension}.gz`),
    async write(stream, sink, options) {
      const gzip = await (await import("../compression/deflate/gzip.js")).gzipWriter((piece) => sink.append(piece));
      const content = {
        name: sink.name,
        length: 0,
        append(bytes: Uint8Array) {
          content.length += bytes.length;
          return gzip.write(bytes);
        },
      };
      await write?.(stream, content, options);
      await gzip.end();
    },
  };
}

/** The file or folder appears whole or not at all. */
export async function writeAs(output: Output, stream: ArrayStream, path: string, options: WriteOptions): Promise<void> {
  const { write, writePath } = output;
  if (!write) return writePath?.(stream, path, options);
  const { writeFileAtomically } = await import("#node/io/fs/durable/atomic.js");
  await writeFileAtomically(path, (sink) => write(stream, sink, options), options);
}
