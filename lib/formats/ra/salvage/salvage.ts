import { formatBox } from "../../../array/selecting/box.js";
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { mergeMetadata } from "../../../array/metadata.js";
import type { ArrayHeader } from "../../../array/ndarray.js";
import { wrapperAround } from "../../../compression/wrappers.js";
import type { ByteSource } from "../../../io/source.js";
import type { ArrayReader, StoredSection } from "../../../stream/reader.js";
import { noteOfLosses, type Salvage, savesValues } from "../../shared/verdict.js";
import { headerDetails } from "../header.js";
import { MEMBER, nounOf, type SectionEntry } from "../packed/sections.js";
import {
  asIndices,
  attachmentOf,
  descriptionIn,
  memberSource,
  type RaReaderOptions,
  type Role,
  storedSections,
} from "../reader.js";
import { mayBeDamage, namingWarnings, readFromSource, withFile } from "../reading.js";
import { PackedValues } from "../tiles/values.js";
import { arrayHeaderOf } from "../trailer/tail.js";
import { recoverFront } from "./recover-front.js";
import { oldRemains } from "./version1.js";
import { LENGTH_LOST, newRemains } from "./version2.js";

const BOUNDS_LOST = "the bounds of the subarrays are lost: these are their values, joined";

async function salvageIndices(
  source: ByteSource,
  values: ArrayHeader,
  losses: string[],
  options: RaReaderOptions,
): Promise<ArrayReader | undefined> {
  try {
    const { reader, lost } = await salvageArray(source, options, "indices");
    for (const box of lost) losses.push(`the indices at ${formatBox(box)} are lost: those subarrays are now empty`);
    return asIndices(reader, values);
  } catch (error) {
    if (!mayBeDamage(error)) throw error;
    losses.push(BOUNDS_LOST);
    return undefined;
  }
}

/** Like the file's own array, a member with lost values has zeros there, and says so in its metadata. */
async function salvageMember(
  source: ByteSource,
  section: SectionEntry,
  losses: string[],
  options: RaReaderOptions,
): Promise<StoredSection[]> {
  const salvage = await salvageArray(memberSource(source, section), options, "member").catch((error: unknown) => {
    if (!mayBeDamage(error)) throw error;
  });
  if (!salvage || !savesValues(salvage)) {
    losses.push(`its ${nounOf(section)} is lost`);
    return [];
  }
  const { reader, lost, notes, lossy } = salvage;
  const zeros = lost.map((box) => `the values at ${formatBox(box)} are lost`);
  if (lossy) losses.push(...[...zeros, ...notes].map((note) => `in its ${nounOf(section)}, ${note}`));
  const metadata = lost.length > 0 && mergeMetadata(reader.header.metadata, noteOfLosses(lost, reader.header.metadata));
  const header = { ...reader.header, ...(metadata && { metadata }) };
  return [
    {
      kind: "member",
      name: section.name,
      dtype: header.dtype,
      shape: header.shape,
      open: async () => ({ ...reader, header }),
    },
  ];
}

async function salvageArray(source: ByteSource, options: RaReaderOptions, role: Role): Promise<Salvage> {
  const { name } = source;
  const named = namingWarnings(options, source.name);
  const { front, recovery, isCopy } = await recoverFront(source, options);
  const { chunks, found, lost, tail, sections, losses } =
    "grid" in front
      ? await oldRemains(source, front, named)
      : await readFromSource(source, newRemains(source, front, front.isIntact && !isCopy, named), options.signal);
  if (!front.isIntact && found === 0)
    throw corrupt("its header is damaged and no chunk fits it, so nothing can be saved");
  if (chunks.count === 0 && losses.includes(LENGTH_LOST))
    throw corrupt("it ends before its first chunk, so nothing can be saved");
  const notes = front.isIntact ? [] : ["the header's checksum is wrong, but the chunks confirm its type and shape"];
  if (recovery) notes.push(`the header is damaged, but ${recovery}`);
  const description = await descriptionIn(tail.bodies, chunks.header, named);
  const header = arrayHeaderOf(chunks.header, description, tail);
  const isRagged = description.ragged && role !== "indices";
  const indices = isRagged && (await salvageIndices(attachmentOf(source, tail), header, losses, options));
  const saved: StoredSection[] = [];
  for (const section of role === "file" ? sections : []) {
    const isMember = section.type === MEMBER;
    saved.push(
      ...(isMember
        ? await salvageMember(source, section, losses, options)
        : storedSections(source, front.seed, [section], options)),
    );
  }
  const { readBox, blocks } = new PackedValues(source, chunks, options);
  const { codec, count } = chunks;
  const details = { codec, ...headerDetails(chunks.header) };
  const parts = { ...(indices && { indices }), ...(saved.length > 0 && { sections: saved }) };
  const close = (): Promise<void> => source.close();
  return {
    reader: { name, format: "ra", header, details, storage: { codec }, ...parts, readBox, blocks, close },
    chunks: count,
    lostChunks: count - found,
    lost,
    notes: [...notes, ...losses],
    lossy: found < count || losses.length > 0,
  };
}

/** Opens a damaged packed file by finding its intact chunks, even with the index or the whole tail gone. */
export async function salvageRa(source: ByteSource, options: RaReaderOptions = {}): Promise<Salvage> {
  try {
    const wrapper = await wrapperAround(source);
    if (wrapper) {
      const message = `is compressed by ${wrapper}; save what it can still give (${wrapper} -dc FILE > part.ra), and repair that`;
      throw new RawArrayError("UNSUPPORTED", message);
    }
    return await salvageArray(source, options, "file");
  } catch (error) {
    throw withFile(error, source.name);
  }
}
