// Under zarr/ and preview/: an RA file's arrays, for programs and for the eye.
import { isNumeric } from "../array/values/numbers.js";
import { byteLengthOf, elementCount } from "../array/shape.js";
import { drawPreview } from "../report/preview/draw.js";
import { findPlanes } from "../report/preview/planes.js";
import { isGuessed } from "../stream/members.js";
import type { ArrayReader } from "../stream/reader.js";
import { dequantizeReader } from "../stream/transforms/values.js";
import { BYTES, encodePath, type Exchange, HTML, notFound, Refusal } from "./exchange.js";
import { Gate } from "./gate.js";
import { linkList } from "./markup.js";
import type { Shelf, Stored } from "./shelf.js";

/** A preview reads all of its plane. */
const MAX_PREVIEW_BYTES = 2 ** 28;
const PREVIEW_SIZE = 768;
const THUMBNAIL_SIZE = 96;

function canDraw({ header }: ArrayReader): boolean {
  const { height, width, samples } = findPlanes(header);
  const planeBytes = byteLengthOf({ dtype: header.dtype, shape: [height, width, samples] });
  return isNumeric(header.dtype) && elementCount(header.shape) > 0 && planeBytes <= MAX_PREVIEW_BYTES;
}

/** The array to draw: of a pyramid, the smallest level that has enough pixels. */
export async function drawable(stored: Stored, size = PREVIEW_SIZE): Promise<ArrayReader | undefined> {
  if (isGuessed(stored.reader)) return undefined;
  const all = [stored.reader, ...(await stored.levels())].filter(canDraw);
  return all.findLast(({ header }) => findPlanes(header).width >= size) ?? all[0];
}

export class Arrays {
  readonly #paths: Set<string>;
  readonly #drawing = new Gate(1);

  constructor(
    private readonly shelf: Shelf,
    private readonly decoding: Gate,
  ) {
    this.#paths = new Set(shelf.catalogue.storedFiles);
  }

  /** `base` is the path of zarr/ on the server. */
  async zarr(exchange: Exchange, base: string, names: readonly string[]): Promise<void> {
    let depth = 1;
    while (depth <= names.length && !this.#paths.has(names.slice(0, depth).join("/"))) depth++;
    if (depth > names.length) throw notFound();
    const within = names.slice(depth);
    const member = within[0] === "members" ? within.splice(0, 2)[1] : undefined;
    if (member === undefined && names[depth] === "members") throw notFound();
    await this.shelf.use(names.slice(0, depth).join("/"), async (stored) => {
      const { documents, arrays } = await stored.zarr(member);
      const document = documents.get(within.join("/"));
      if (document) return exchange.reply(200, "application/json", JSON.stringify(document));
      const array = arrays.get(within[0]);
      if (within.length === (array ? 1 : 0)) {
        const keys = array ? [".zarray", ".zattrs"] : [...documents.keys()].map((key) => key.replace(/\/.*/, "/"));
        const links = [...new Set(keys)].map((key) => `${base}${encodePath(names.join("/"))}/${key}`);
        return exchange.reply(200, HTML, linkList(links).text);
      }
      const chunk = array?.chunk(within.slice(1).join("/"));
      if (!array || !chunk) throw notFound();
      const { decoding } = this;
      let bytes: Uint8Array | undefined;
      async function* read(start: number, end: number): AsyncGenerator<Uint8Array> {
        yield (bytes ??= await decoding.run(exchange.signal, chunk as () => Promise<Uint8Array>)).subarray(start, end);
      }
      await exchange.send({ type: BYTES, size: array.chunkBytes, read });
    });
  }

  /** The middle plane, unless the query names one. */
  async preview(exchange: Exchange, path: string, query: URLSearchParams): Promise<void> {
    if (!this.#paths.has(path)) throw notFound();
    const { signal } = exchange;
    const size = query.has("small") ? THUMBNAIL_SIZE : PREVIEW_SIZE;
    const png = await this.#drawing.run(signal, () =>
      this.shelf.use(path, async (stored) => {
        const array = await drawable(stored, size);
        if (!array) return undefined;
        const { count } = findPlanes(array.header);
        const plane = Number(query.get("plane") ?? Math.floor(count / 2));
        if (!(Number.isInteger(plane) && plane >= 0 && plane < count))
          throw new Refusal(404, "There is no such plane.");
        return drawPreview(dequantizeReader(array), { plane, size, signal });
      }),
    );
    if (png) exchange.reply(200, "image/png", png);
    else exchange.response.writeHead(204).end();
  }
}
