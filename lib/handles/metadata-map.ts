import { copyMetadata, mergeMetadata, type Metadata, type MetadataValue } from "../array/metadata.js";
import type { Backing } from "./backing/backing.js";

/** An array's metadata. Reading gives copies; a change is on disk once its promise resolves. */
export class MetadataMap implements Iterable<[string, MetadataValue]> {
  readonly #backing: Backing;

  /** @internal */
  constructor(backing: Backing) {
    this.#backing = backing;
  }

  get #entries(): Metadata {
    return this.#backing.current.header.metadata ?? {};
  }

  get size(): number {
    return this.keys().length;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.#entries, key);
  }

  get(key: string): MetadataValue | undefined {
    return this.has(key) ? copyMetadata({ value: this.#entries[key] }, this.#backing.options).value : undefined;
  }

  keys(): string[] {
    return Object.keys(this.#entries);
  }

  values(): MetadataValue[] {
    return Object.values(this.toObject());
  }

  entries(): [string, MetadataValue][] {
    return Object.entries(this.toObject());
  }

  [Symbol.iterator](): Iterator<[string, MetadataValue]> {
    return this.entries().values();
  }

  toObject(): Metadata {
    return copyMetadata(this.#entries, this.#backing.options);
  }

  set(key: string, value: MetadataValue): Promise<void> {
    // An undefined entry would be skipped, where it should be refused.
    return this.update({ [key]: value === undefined ? (Symbol() as never) : value });
  }

  /** Sets several entries in one write. */
  async update(entries: Metadata): Promise<void> {
    const copy = copyMetadata(entries, this.#backing.options);
    await this.#backing.changes().updateMetadata((current) => mergeMetadata(current, copy));
  }

  /** Whether there was such an entry. */
  async delete(key: string): Promise<boolean> {
    return (await this.pop(key)) !== undefined;
  }

  /** Deletes an entry and gives its value, or else `fallback`. */
  async pop(key: string, fallback?: MetadataValue): Promise<MetadataValue | undefined> {
    let value = fallback;
    await this.#backing.changes().updateMetadata((current) => {
      const rest = mergeMetadata(current);
      if (Object.hasOwn(rest, key)) value = rest[key];
      Reflect.deleteProperty(rest, key);
      return rest;
    });
    return value;
  }

  async clear(): Promise<void> {
    await this.#backing.changes().updateMetadata(() => ({}));
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): Metadata {
    return this.toObject();
  }
}
