// The pages for browsing: one for each folder and each file.
import { basename } from "node:path";
import { byStoredFile, isFile, nameIn } from "../archive/entry.js";
import { listCatalogue } from "../archive/list.js";
import { asRawArrayError } from "../array/errors.js";
import { counted, formatBytes } from "../report/text.js";
import { encodePath, type Exchange, HTML } from "./exchange.js";
import { Markup, markup } from "./markup.js";
import { addressField, arraySection, factList } from "./page-array.js";
import { POLICY, SCRIPT, STYLE } from "./page-assets.js";
import { flawsOf, type Shelf } from "./shelf.js";
import { below, digestOf, type Item, sizeOf, type Tree } from "./tree.js";

const ROWS_PER_PAGE = 200;
const BY_NAME = new Intl.Collator("en", { numeric: true });

const timeOf = ({ entry: { modified } }: Item): string | undefined =>
  modified === undefined ? undefined : new Date(modified / 1000).toJSON()?.slice(0, 16).replace("T", " ");

interface Totals {
  files: number;
  bytes: number;
  /** 0 where that cannot be told. */
  stored: number;
}

const savingOf = ({ bytes, stored }: Totals): string | undefined =>
  stored === 0 || stored >= bytes ? undefined : `${Math.floor(100 * (1 - stored / bytes))}%`;

export class Pages {
  /** How many originals each RA file holds. */
  readonly #counts: Map<string, number>;
  /** Each file's share of what stores it. Measuring opens every stored file, so it waits for the first page. */
  #shares?: Promise<Map<string, number | undefined>>;

  constructor(
    private readonly tree: Tree,
    private readonly shelf: Shelf,
  ) {
    this.#counts = new Map(byStoredFile(shelf.catalogue.entries).map((files) => [files[0].stored, files.length]));
  }

  /** `url` is the server's, as the browser knows it. */
  async answer(exchange: Exchange, url: string, names: readonly string[], query: URLSearchParams): Promise<void> {
    const item = this.tree.find(names);
    const path = encodePath(names.join("/"));
    const body = item.children
      ? await this.#folder(item, url, path && `${path}/`, Math.max(0, Math.floor(Number(query.get("from"))) || 0))
      : await this.#file(item, url, path);
    const trail = [basename(this.shelf.catalogue.name), ...names];
    const crumbs = trail.map((name, depth) =>
      depth === names.length
        ? markup`<bdi>${name}</bdi>`
        : markup`<a href="${url}browse/${encodePath(names.slice(0, depth).join("/"))}"><bdi>${name}</bdi></a><span>/</span>`,
    );
    const flaws = flawsOf(this.shelf.catalogue).map((flaw) => markup`<p role="alert">${flaw}</p>`);
    const page = markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">
<title>${trail.at(-1)} · rawarray</title><style>${new Markup(STYLE)}</style><script>${new Markup(SCRIPT)}</script></head>
<body><h1>${crumbs}</h1>${flaws}${body}</body></html>`;
    exchange.reply(200, HTML, page.text, { "Content-Security-Policy": POLICY });
  }

  async #totalsOf(top: Item): Promise<Totals> {
    const shares = await (this.#shares ??= listCatalogue(this.shelf.catalogue, {}).then(
      ({ entries }) => new Map(entries.map(({ path, storedBytes }) => [path, storedBytes])),
      () => new Map(),
    ));
    const totals: Totals = { files: 0, bytes: 0, stored: 0 };
    for (const item of below(top)) {
      if (!isFile(item.entry) || (item.isContent && item !== top)) continue;
      totals.files++;
      totals.bytes += sizeOf(item);
      totals.stored += shares.get(item.entry.path) ?? 0;
    }
    return totals;
  }

  async #summary(item: Item): Promise<Markup> {
    const totals = await this.#totalsOf(item);
    const saving = savingOf(totals);
    const stored = totals.stored > 0 && `, stored in ${formatBytes(totals.stored)}`;
    return markup`<p>${item.children && `${counted(totals.files, "file")}, `}${formatBytes(totals.bytes)}${stored}${saving && `: ${saving} saved`}</p>`;
  }

  async #array(stored: string, url: string, file?: string): Promise<Markup> {
    return this.shelf
      .use(stored, (opened) => arraySection(opened, url, file))
      .catch((error: unknown) => markup`<p role="alert">${asRawArrayError(error).message}</p>`);
  }

  async #file(item: Item, url: string, path: string): Promise<Markup> {
    const { kind, stored, path: own } = item.entry;
    const facts = factList({
      File: markup`<a href="${url}files/${path}" download>Download</a>`,
      Size: `${sizeOf(item).toLocaleString("en")} bytes`,
      Modified: timeOf(item) && `${timeOf(item)} UTC`,
      "SHA-256": digestOf(item).sha256,
      Kept: kind === "copied" && "as a plain copy",
    });
    return markup`${await this.#summary(item)}${facts}
${addressField("Original", `${url}files/${path}`)}
${kind === "packed" && (await this.#array(stored, url, nameIn(own)))}`;
  }

  async #folder(folder: Item, url: string, path: string, from: number): Promise<Markup> {
    const { catalogue } = this.shelf;
    const [lone] = catalogue.tree ? [] : catalogue.storedFiles;
    const children = [...(folder.children ?? [])].sort(
      ([a, first], [b, second]) => Number(!first.children) - Number(!second.children) || BY_NAME.compare(a, b),
    );
    if (lone && catalogue.entries.length === 0)
      return markup`<p>This file holds an array, and no original.</p>${await this.#array(lone, url, "")}`;
    const rows: Markup[] = [];
    for (const [name, child] of children.slice(from, from + ROWS_PER_PAGE))
      rows.push(await this.#row(name, child, url, path));
    const arrays = new Set(children.flatMap(([, { entry }]) => (entry.kind === "packed" ? [entry.stored] : [])));
    const [series] = arrays.size === 1 ? [...arrays].filter((stored) => this.#counts.get(stored) !== 1) : [];
    const shown = lone ?? series;
    const turn = (text: string, to: number): Markup => markup`<a href="?from=${Math.max(0, to)}">${text}</a>`;
    const end = Math.min(children.length, from + ROWS_PER_PAGE);
    const turns = markup`<nav>${from > 0 && turn("Previous", from - ROWS_PER_PAGE)}<span>${from + 1} to ${end} of ${children.length}</span>${end < children.length && turn("Next", end)}</nav>`;
    return markup`${await this.#summary(folder)}${addressField("WebDAV", `${url}files/${path}`)}
${shown && (await this.#array(shown, url))}
<table><thead><tr><th></th><th class="name">Name</th><th>Size</th><th class="wide">Stored</th><th>Saved</th><th class="wide">Modified (UTC)</th><th></th></tr></thead>
<tbody>${rows}</tbody></table>${children.length > ROWS_PER_PAGE && turns}`;
  }

  async #row(name: string, child: Item, url: string, path: string): Promise<Markup> {
    const { kind, stored, target, note } = child.entry;
    const item = this.tree.served(child);
    const totals = item === child ? await this.#totalsOf(item) : undefined;
    const icon =
      kind === "packed" && this.#counts.get(stored) === 1
        ? markup`<div class="icon"><img alt="" loading="lazy" src="${url}preview/${encodePath(stored)}?small"></div>`
        : markup`<div class="icon ${item?.children ? "folder" : "file"}"></div>`;
    const notes = {
      folder: counted(totals?.files ?? 0, "file"),
      link: `a link to ${target}`,
      skipped: `not in the archive: ${note}`,
      copied: "",
      packed:
        child.entry.content &&
        (child.isContent
          ? `what ${nameIn(child.entry.path)} holds`
          : "comes back with the same content, compressed anew"),
    };
    const original =
      item && isFile(item.entry) && markup`<a href="${url}files/${path}${encodePath(name)}" download>Original</a>`;
    const label = item
      ? markup`<a href="${url}browse/${path}${encodePath(name)}"><bdi>${name}</bdi></a>`
      : markup`<bdi>${name}</bdi>`;
    return markup`<tr><td>${icon}</td><td class="name">${label}<small>${notes[kind]}</small></td>
<td>${totals && formatBytes(totals.bytes)}</td><td class="wide">${totals && totals.stored > 0 && formatBytes(totals.stored)}</td>
<td>${totals && savingOf(totals)}</td><td class="wide">${timeOf(child)}</td><td>${original}</td></tr>\n`;
  }
}
