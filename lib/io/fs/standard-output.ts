import { createReadStream, fstatSync, write } from "node:fs";
import fs from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { asRawArrayError, RawArrayError, systemCode, throwIfAborted } from "../../array/errors.js";
import type { ByteSink } from "../sink.js";
import { MAX_TRANSFER_BYTES, onFile } from "./file-source.js";
import { PIPE, pipes } from "./pipes.js";
import { temporaryPlace } from "./temporary.js";

const file = PIPE;

/** Node's stream would pass over a write that a full disk cuts short. */
async function writeToFile(bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await promisify(write)(1, bytes, done, Math.min(bytes.length - done, MAX_TRANSFER_BYTES))).bytesWritten;
  }
}

/** A reader that has stalled does not hold up a signal. */
function writeToStream(bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = (): void => resolve();
    signal?.addEventListener("abort", stop);
    process.stdout.write(bytes, (error) => {
      signal?.removeEventListener("abort", stop);
      if (error) reject(error);
      else resolve();
    });
  });
}

export function standardOutput(signal?: AbortSignal): ByteSink {
  const isFile = fstatSync(1).isFile();
  // Each write hears of its own failure.
  if (!isFile) process.stdout.on("error", () => {});
  return {
    name: file,
    get length() {
      return pipes.bytesWritten;
    },
    async append(bytes) {
      throwIfAborted(signal, file);
      if (bytes.length === 0) return;
      pipes.bytesWritten += bytes.length;
      await (isFile ? writeToFile(bytes) : writeToStream(bytes, signal)).catch((error: unknown) => {
        pipes.isClosed = ["EPIPE", "ECONNRESET", "EOF"].includes(systemCode(error) ?? "");
        throw pipes.isClosed ? new RawArrayError("ABORTED", "is closed", { file }) : asRawArrayError(error, file);
      });
    },
  };
}

/** For a file that must be complete, or checked, before any of it is sent. `make` writes it at a temporary path. */
export async function sendWhenMade(make: (path: string) => Promise<void>, signal?: AbortSignal): Promise<void> {
  const place = await temporaryPlace();
  const folder = await onFile(dirname(place), () => fs.mkdtemp(`${place}-`));
  const path = join(folder, "output");
  try {
    await make(path);
    const output = standardOutput(signal);
    for await (const piece of createReadStream(path, { highWaterMark: 2 ** 22 })) await output.append(piece as Buffer);
  } finally {
    await fs.rm(folder, { recursive: true, force: true }).catch(() => {});
  }
}
