// The catalogue as folders to walk through.
import { BLANK, type Entry, isFile, nameIn, parentOf } from "../archive/entry.js";
import { splitWrapperEnding } from "../compression/wrappers.js";
import { notFound } from "./exchange.js";

const MAX_LINK_HOPS = 16;

export interface Item {
  entry: Entry;
  parent?: Item;
  children?: Map<string, Item>;
  /** It is what the entry's wrapper holds, where only that comes back the same and has a size that is known ahead. */
  isContent?: boolean;
  /** A link to a folder lies somewhere below. */
  holdsFolderLink?: boolean;
}

export const digestOf = ({ entry, isContent }: Item): Pick<Entry, "size" | "sha256"> =>
  (isContent && entry.content) || entry;
export const sizeOf = (item: Item): number => digestOf(item).size;

export function* below(item: Item): Generator<Item> {
  yield item;
  for (const child of item.children?.values() ?? []) yield* below(child);
}

export class Tree {
  readonly top: Item = { entry: { ...BLANK, path: ".", kind: "folder" }, children: new Map() };

  constructor(entries: readonly Entry[]) {
    const folders = new Map([[".", this.top]]);
    for (const entry of entries) {
      if (entry.path === ".") this.top.entry = entry;
      const parent = entry.path === "." ? undefined : folders.get(parentOf(entry.path));
      const item = { entry, parent, ...(entry.kind === "folder" && { children: new Map() }) };
      parent?.children?.set(nameIn(entry.path), item);
      if (parent && item.children) folders.set(entry.path, item);
    }
    for (const { entry, parent } of [...below(this.top)].filter((item) => item.entry.content)) {
      let name = splitWrapperEnding(nameIn(entry.path)).stem;
      while (parent?.children?.has(name)) name = `_${name}`;
      parent?.children?.set(name, { entry, parent, isContent: true });
    }
    for (const link of below(this.top)) {
      if (link.entry.kind !== "link" || !this.#target(link)?.children) continue;
      for (let folder = link.parent; folder; folder = folder.parent) folder.holdsFolderLink = true;
    }
  }

  /**
   * The file or folder that is served for an item. HTTP has no links, so one stands for its target, unless that lies
   * outside, or is a folder in which a client could follow links for ever.
   */
  served(item: Item): Item | undefined {
    const target = this.#target(item);
    return target && (isFile(target.entry) || (target.children && (target === item || !target.holdsFolderLink)))
      ? target
      : undefined;
  }

  /** What is served at a path. */
  find(names: readonly string[]): Item {
    let item: Item | undefined = this.top;
    for (const name of names) {
      const child: Item | undefined = item?.children?.get(name);
      item = child && this.served(child);
    }
    if (!item) throw notFound();
    return item;
  }

  #target(item: Item, budget = { hops: MAX_LINK_HOPS }): Item | undefined {
    const { kind, target = "" } = item.entry;
    if (kind !== "link") return item;
    if (budget.hops-- <= 0 || target.startsWith("/")) return undefined;
    let at = item.parent;
    for (const name of target.split("/").filter((each) => each !== "" && each !== ".")) {
      const next = name === ".." ? at?.parent : at?.children?.get(name);
      at = next && this.#target(next, budget);
    }
    return at;
  }
}
