// Under files/: the originals, by HTTP and by read-only WebDAV (RFC 4918).
import { createHash } from "node:crypto";
import { wrap } from "../compression/wrappers.js";
import type { ByteSource } from "../io/source.js";
import { damaged, type Pieces } from "../stream/bytes/pieces.js";
import { BLOCK_BYTES } from "../stream/reader.js";
import { BYTES, encodePath, type Exchange, HTML, Refusal, type Resource } from "./exchange.js";
import type { Gate } from "./gate.js";
import { linkList, type Markup, markup } from "./markup.js";
import type { Shelf } from "./shelf.js";
import { digestOf, type Item, sizeOf, type Tree } from "./tree.js";

const XML = "application/xml; charset=utf-8";
/** A file that is made in order is decoded far ahead, which is quickest but takes tens of megabytes. */
const MAX_IN_ORDER = 1;
/** The pieces of all other answers together, within these bounds for each. */
const PIECES_BYTES = 2 * BLOCK_BYTES;
const LEAST_PIECE_BYTES = 2 ** 20;
/** A tile holds rows of several planes. An answer goes on for so long before the next, or its tiles would leave the cache. */
const BURST_BYTES = 2 ** 25;

function factsOf(item: Item): Omit<Resource, "read"> {
  const { modified } = item.entry;
  const { sha256: digest } = digestOf(item);
  const time = modified === undefined ? undefined : new Date(modified / 1000).toUTCString();
  return { type: BYTES, size: sizeOf(item), etag: digest && `"${digest}"`, modified: time };
}

/** Every property is given, whichever were asked for. */
function propertiesOf(address: string, item: Item): Markup {
  const { type, size, etag, modified } = factsOf(item);
  const own = item.children
    ? markup`<D:resourcetype><D:collection/></D:resourcetype>`
    : markup`<D:resourcetype/><D:getcontentlength>${size}</D:getcontentlength><D:getcontenttype>${type}</D:getcontenttype><D:getetag>${etag}</D:getetag>`;
  const time = modified && markup`<D:getlastmodified>${modified}</D:getlastmodified>`;
  return markup`<D:response><D:href>${address}</D:href><D:propstat><D:prop>${own}${time}</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>\n`;
}

export class Files {
  #inOrder = 0;
  #inPieces = 0;

  constructor(
    private readonly tree: Tree,
    private readonly shelf: Shelf,
    private readonly decoding: Gate,
  ) {}

  /** `base` is the path of files/ on the server. */
  async answer(exchange: Exchange, base: string, names: readonly string[]): Promise<void> {
    const item = this.tree.find(names);
    const address = base + encodePath(names.join("/")) + (item.children && names.length > 0 ? "/" : "");
    if (exchange.request.method === "PROPFIND") return this.#describe(exchange, address, item);
    if (item.children) {
      const links = this.#listed(item).map(([name]) => address + name);
      return exchange.reply(200, HTML, linkList(links).text);
    }
    return item.entry.kind === "copied" ? this.#sendCopy(exchange, item) : this.#sendPacked(exchange, item);
  }

  /** Each by its name in an address. */
  #listed(folder: Item): [string, Item][] {
    return [...(folder.children ?? [])].flatMap(([name, child]): [string, Item][] => {
      const item = this.tree.served(child);
      return !item || (item.entry.content && !item.isContent)
        ? []
        : [[encodePath(name) + (item.children ? "/" : ""), item]];
    });
  }

  async #describe(exchange: Exchange, address: string, item: Item): Promise<void> {
    const { depth } = exchange.request.headers;
    const start = '<?xml version="1.0" encoding="utf-8"?>\n';
    if (item.children && depth !== "0" && depth !== "1")
      return exchange.reply(403, XML, `${start}<D:error xmlns:D="DAV:"><D:propfind-finite-depth/></D:error>\n`);
    const within = item.children && depth === "1" ? this.#listed(item) : [];
    await exchange.stream(207, { "Content-Type": XML }, function* () {
      yield Buffer.from(`${start}<D:multistatus xmlns:D="DAV:">\n${propertiesOf(address, item).text}`);
      for (let at = 0; at < within.length; at += 500) {
        const some = within.slice(at, at + 500).map(([name, child]) => propertiesOf(address + name, child));
        yield Buffer.from(markup`${some}`.text);
      }
      yield Buffer.from("</D:multistatus>\n");
    });
  }

  async #sendCopy(exchange: Exchange, item: Item): Promise<void> {
    const facts = factsOf(item);
    if (exchange.request.method === "HEAD") return exchange.send({ ...facts, read: () => [] });
    await this.shelf.useCopy(item.entry, exchange.signal, (copy) =>
      exchange.send({ ...facts, read: (start, end) => this.#range(exchange, copy, start, end, item.entry.sha256) }),
    );
  }

  #sendPacked(exchange: Exchange, item: Item): Promise<void> {
    return this.shelf.use(item.entry.stored, async ({ original }) => {
      if (!original) throw new Refusal(500, "The RA file that should hold this file holds no original.");
      const file = this.shelf.catalogue.fileIn(original.listing, item.entry);
      const source = original.files.open(file, exchange.signal);
      const read = (start: number, end: number): Pieces =>
        end - start === source.size && source.size > BLOCK_BYTES && this.#inOrder < MAX_IN_ORDER
          ? this.#whole(original.files.bytes(file))
          : this.#range(exchange, source, start, end, (file.content ?? file).sha256);
      if (!file.content || item.isContent) return exchange.send({ ...factsOf(item), read });
      const { wrapper } = file.content;
      await exchange.stream(200, { "Content-Type": BYTES, "Accept-Ranges": "none" }, () =>
        wrap(wrapper, read(0, source.size)),
      );
    });
  }

  async *#whole(pieces: Pieces): AsyncGenerator<Uint8Array> {
    this.#inOrder++;
    try {
      yield* pieces;
    } finally {
      this.#inOrder--;
    }
  }

  /** The whole is checked against `sha256` before its last piece is given. */
  async *#range(
    { signal }: Exchange,
    source: ByteSource,
    start: number,
    end: number,
    sha256?: string,
  ): AsyncGenerator<Uint8Array> {
    const hash = end - start === source.size ? createHash("sha256") : undefined;
    let piece = new Uint8Array(0);
    this.#inPieces++;
    try {
      for (let at = start, burstEnd = start + 1; at < end;) {
        const share = Math.max(LEAST_PIECE_BYTES, Math.floor(PIECES_BYTES / (this.#inPieces + 1)));
        const startsBurst = at >= burstEnd;
        if (startsBurst) burstEnd = at + BURST_BYTES;
        if (piece.length !== Math.min(share, end - at)) piece = new Uint8Array(Math.min(share, end - at));
        await this.decoding.run(signal, () => source.readInto(piece, at), startsBurst);
        hash?.update(piece);
        if ((at += piece.length) === end && hash && hash.digest("hex") !== sha256)
          throw damaged(`${JSON.stringify(source.name)} does not have its SHA-256`);
        yield piece;
      }
    } finally {
      this.#inPieces--;
    }
  }
}
