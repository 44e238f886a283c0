import { limitOf } from "../../array/limits.js";
import { asMap, fingerprint, mergeMetadata, type Metadata, pickEntries } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import { toBase64 } from "../../array/text.js";
import { warnOfLoss } from "../../stream/warnings.js";
import type { FormatOptions } from "../format.js";
import { tagKeysOf } from "../tags.js";

/** Gathers the frames' metadata. Picture tags that all of them share describe the stack; the rest stays with its frame. */
export class FrameMetadata {
  readonly #options: FormatOptions;
  readonly #frames: Metadata[] = [];
  #shared?: Metadata;
  /** Bytes still allowed. Half the limit leaves room for the names, so that the archive opens again. */
  #room: number;

  constructor(options: FormatOptions) {
    this.#options = options;
    this.#room = limitOf("maxMetadataBytes", options) / 2;
  }

  add({ metadata = {}, trailingBytes }: ArrayHeader): void {
    const own = mergeMetadata(metadata);
    if (trailingBytes?.length) own.frameTrailingBytes = toBase64(trailingBytes);
    const shared = (this.#shared ??= pickEntries(metadata, (key) => tagKeysOf(this.#options.formats).includes(key)));
    for (const key of Object.keys(shared)) {
      const tags = asMap(metadata[key]);
      const common = asMap(shared[key]);
      const same = pickEntries(common, (tag) => fingerprint(common[tag]) === fingerprint(tags[tag]));
      shared[key] = same;
      // One copy of a shared palette or profile serves every frame.
      if (key in own) own[key] = mergeMetadata(tags, same);
    }
    this.#room -= fingerprint(this.#unshared(own)).length;
    if (this.#room >= 0) this.#frames.push(own);
  }

  #unshared(metadata: Metadata): Metadata {
    const own = mergeMetadata(metadata);
    for (const [key, common] of Object.entries(this.#shared ?? {})) {
      if (key in own) own[key] = pickEntries(asMap(own[key]), (tag) => !Object.hasOwn(asMap(common), tag));
    }
    return pickEntries(own, (key) => !Object.hasOwn(this.#shared ?? {}, key) || fingerprint(own[key]) !== "{}");
  }

  finish(names: string[], folderName: string): Metadata {
    const own: Metadata[] = [];
    let room = limitOf("maxMetadataBytes", this.#options) / 2;
    for (const frame of this.#frames.map((metadata) => this.#unshared(metadata))) {
      if ((room -= fingerprint(frame).length) >= 0) own.push(frame);
    }
    if (own.length < names.length) {
      const what = `the metadata of the frames from "${names[own.length]}" on is not kept`;
      warnOfLoss(this.#options, `${folderName}: ${what}; to keep it, raise maxMetadataBytes`);
    }
    const shared = this.#shared ?? {};
    return {
      frames: names,
      ...pickEntries(shared, (key) => fingerprint(shared[key]) !== "{}"),
      ...(own.some((frame) => Object.keys(frame).length > 0) && { frameMetadata: own }),
    };
  }
}
