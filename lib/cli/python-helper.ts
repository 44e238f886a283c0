// The process that the Python package keeps alive, so that indexing an array does not start Node each time.
// python/rawarray/_helper.py is the other end. The protocol is private, and runs over standard input and output.
//
// A request is a line of JSON. Requests may overlap, so what comes back is cut into frames: the request's number (u32),
// a kind (u8), a length (u32), and that many bytes. Any number of VALUES frames is followed by one REPLY, in JSON.
import { parse } from "node:path";
import { createInterface } from "node:readline";
import { asRawArrayError, invalid, RawArrayError } from "../array/errors.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { sameShape } from "../array/shape.js";
import { FORMATS } from "../formats/all.js";
import { HAS_LOST_REGIONS } from "../formats/shared/verdict.js";
import { taggedGeometry } from "../formats/tags.js";
import type { ByteSource } from "../io/source.js";
import { describeArray } from "../ops/info.js";
import { type InputOptions, localPathOf, type Opening, openInput } from "../ops/input/open-input.js";
import { holdsNoArray } from "../stream/members.js";
import type { ArrayReader } from "../stream/reader.js";
import { selectFrom } from "../stream/transforms/select.js";
import { dequantizeStream } from "../stream/transforms/values.js";
import { failureOf } from "./each-file.js";
import { toJson } from "./serialize.js";

const PROTOCOL = "1";
const VALUES = 0;
const REPLY = 1;
/** Each open reader has a cache of decoded tiles. */
const MAX_IDLE_READERS = 8;
/** Windows cannot replace an open file, and our own writers try for two seconds. */
const IDLE_MILLISECONDS = process.platform === "win32" ? 1000 : 30_000;

/** What an array was when Python opened it. */
interface Identity extends Pick<ArrayHeader, "dtype" | "shape" | "fields"> {
  /** Of a URL. Python watches local files itself. */
  version?: string;
}

interface Target {
  path: string;
  options: Pick<InputOptions, "member" | "pages" | "headers" | "threads">;
}

/** `key` is the same for all requests about one opening of a file. */
type Read = Target & { action: "read"; key: string; identity: Identity; slice?: string };
type Request = { id: number } & (Read | (Target & { action: "describe" }) | { action: "release"; key: string });

interface Kept {
  reader: Promise<ArrayReader>;
  /** What the reader has warned of since the last reply. */
  warnings: string[];
  users: number;
  timer?: NodeJS.Timeout;
}

/** The least recently used first. */
const kept = new Map<string, Kept>();

function send(id: number, kind: number, bytes: Uint8Array): Promise<unknown> {
  const head = Buffer.alloc(9);
  head.writeUInt32LE(id, 0);
  head.writeUInt8(kind, 4);
  head.writeUInt32LE(bytes.length, 5);
  process.stdout.write(head);
  return new Promise((resolve) => process.stdout.write(bytes, resolve));
}

/** Runs `work` with the target's options, and learns the version of a URL on the way. */
async function withVersion<Result>(
  { path, options }: Target,
  work: (options: Opening) => Promise<Result>,
): Promise<{ result: Result; version?: string }> {
  let version: string | undefined;
  function tap(source: ByteSource): ByteSource {
    if (localPathOf(path) === undefined) version = `${source.size} ${source.version}`;
    return source;
  }
  const result = await work({ ...options, tap });
  return { result, version };
}

async function describe(target: Target, warnings: string[]): Promise<object> {
  const onWarning = (message: string): void => void warnings.push(message);
  const { result, version } = await withVersion(target, (options) =>
    describeArray(target.path, { ...options, onWarning }),
  );
  if (result.holds) throw holdsNoArray(result.name);
  const { dtype, shape, fields, metadata } = result;
  if (metadata?.lostInRepair) warnings.push(`${result.name}: ${HAS_LOST_REGIONS}`);
  const geometry = await taggedGeometry(FORMATS, { dtype, shape, metadata });
  return { ...result, originals: undefined, geometry, identity: { dtype, shape, fields, version } satisfies Identity };
}

/** Rows may have been added. */
function isStill(known: Identity, { dtype, shape, fields, quantization }: ArrayHeader): boolean {
  return (
    known.dtype === (quantization?.dtype ?? dtype) &&
    JSON.stringify(known.fields) === JSON.stringify(fields) &&
    known.shape.length === shape.length &&
    sameShape(known.shape.slice(1), shape.slice(1)) &&
    (known.shape[0] ?? 0) <= (shape[0] ?? 0)
  );
}

async function openSame(request: Read, warnings: string[]): Promise<ArrayReader> {
  // What is lost was said when the array was described.
  const listeners = { onWarning: (message: string) => void warnings.push(message), onLoss() {} };
  const { result: reader, version } = await withVersion(request, (options) =>
    openInput(request.path, { ...options, ...listeners }),
  );
  if (version === request.identity.version && isStill(request.identity, reader.header)) return reader;
  await reader.close();
  throw new RawArrayError("CHANGED", "was replaced after it was opened; open it again", { file: reader.name });
}

/** A reader that is still in use is closed by its last user. */
async function release(key: string, entry = kept.get(key)): Promise<void> {
  if (!entry) return;
  if (kept.get(key) === entry) kept.delete(key);
  clearTimeout(entry.timer);
  if (entry.users === 0) await entry.reader.then((reader) => reader.close()).catch(() => {});
}

function take(request: Read): Kept {
  const warnings: string[] = [];
  const entry = kept.get(request.key) ?? { reader: openSame(request, warnings), warnings, users: 0 };
  kept.delete(request.key);
  kept.set(request.key, entry);
  clearTimeout(entry.timer);
  entry.users++;
  return entry;
}

async function giveBack(key: string, entry: Kept): Promise<void> {
  if (--entry.users > 0) return;
  if (kept.get(key) !== entry) return release(key, entry);
  entry.timer = setTimeout(() => void release(key), IDLE_MILLISECONDS);
  const idle = [...kept].filter(([, { users }]) => users === 0);
  if (idle.length > MAX_IDLE_READERS) await release(idle[0][0]);
}

async function read(request: Read & Request, warnings: string[]): Promise<void> {
  const entry = take(request);
  try {
    const part = dequantizeStream(selectFrom(await entry.reader, request.slice));
    for await (const block of part.blocks()) await send(request.id, VALUES, block);
  } catch (error) {
    // The next request opens it afresh, as after a network that was down for a moment.
    await release(request.key, entry);
    throw error;
  } finally {
    warnings.push(...entry.warnings.splice(0));
    await giveBack(request.key, entry);
  }
}

async function answer(request: Request): Promise<void> {
  const reply: { warnings: string[]; info?: object; error?: object } = { warnings: [] };
  try {
    if (request.action === "describe") reply.info = await describe(request, reply.warnings);
    else if (request.action === "read") await read(request, reply.warnings);
    else await release(request.key);
  } catch (error) {
    reply.error = failureOf(asRawArrayError(error));
  }
  await send(request.id, REPLY, Buffer.from(toJson(reply, true)));
}

/** Answers until standard input ends, which it also does when Python is killed. */
export async function helpPython(protocol: string | undefined): Promise<never> {
  if (protocol !== PROTOCOL) throw invalid("the Python package and the command do not match; install the same version");
  // A process keeps its folder from being removed or unmounted.
  process.chdir(parse(process.execPath).root);
  process.stdout.on("error", () => process.exit(0));
  for await (const line of createInterface({ input: process.stdin })) void answer(JSON.parse(line) as Request);
  process.exit(0);
}
