// For the specs of the server, which runs in this process. So its clients must not block.
import { execFile } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { dirname } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { pack, serve } from "../../dist/index.js";
import { buildNpy } from "./pictures.js";

/** Call in a `describe`. Returns a `serve` whose servers are closed after each test, and keep their `warnings`. */
export function useServe() {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));
  return async (archive, options) => {
    const warnings = [];
    servers.push(await serve(archive, { onWarning: (text) => warnings.push(text), ...options }));
    return { ...servers.at(-1), warnings };
  };
}

/** Resolves once the headers are there. Unlike `fetch`, it sends any header, and `path` as it is. */
export function begin(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) =>
    request(url, { agent: false, ...options }, resolve)
      .on("error", reject)
      .end(body),
  );
}

export async function ask(url, options) {
  const response = await begin(url, options);
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

/** Runs a program with no proxy, so that it talks to 127.0.0.1 alone. Gives what it printed. */
export async function runClient(program, args, cwd) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name)));
  return (await promisify(execFile)(program, args, { cwd, env })).stdout;
}

/** Noise of 8 bits in values of 16, which is worth packing. */
export function npyOf(shape) {
  const values = Buffer.from(Uint16Array.from(randomBytesOf(shape.reduce((a, b) => a * b))).buffer);
  return buildNpy(`{'descr': '<u2', 'fortran_order': False, 'shape': (${shape},), }`, values);
}

/** The same every time, and quick. */
const randomBytesOf = (length) =>
  createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(length));

/** For Python: `picture(dtype, *shape)` is worth packing, whatever its type. */
export const PICTURE = `
def picture(dtype, *shape): return np.resize(noise(dtype, 97), shape).astype(dtype)`;

/** Writes the files in the folder "tree", and packs that, with whatever else it holds, as "archive". */
export async function packTree(pathOf, files = {}, options = {}) {
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(pathOf("tree", path)), { recursive: true });
    writeFileSync(pathOf("tree", path), bytes);
  }
  await pack(pathOf("tree"), pathOf("archive"), { recursive: true, codec: "fast", onWarning() {}, ...options });
  return pathOf("archive");
}

export function flipByte(path, share) {
  const bytes = readFileSync(path);
  bytes[Math.floor(share * bytes.length)] ^= 1;
  writeFileSync(path, bytes);
}
