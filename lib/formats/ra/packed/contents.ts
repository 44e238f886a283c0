// Opens a packed file of either container version, as far as that can be done without waiting.
import { corrupt, RawArrayError } from "../../../array/errors.js";
import { checkLimit, type LimitOptions } from "../../../array/limits.js";
import { byteLengthOf, checkedShape } from "../../../array/shape.js";
import { CHUNK, FRAME_BYTES, isIntactFrame, peekFrame } from "../../../codecs/frame.js";
import { dataOffsetOf, PACKED, type RaHeader, readHeader } from "../header.js";
import { bytesAt, bytesUpTo, type Extent, type Reading } from "../reading.js";
import { type Chunks, withRows } from "../tiles/chunks.js";
import type { DescriptionOptions } from "../trailer/description.js";
import { readTail, type Tail } from "../trailer/tail.js";
import { oldChunks } from "../version1/chunk-index.js";
import { readContainer } from "../version1/container.js";
import { BandIndex, bandsIn, gridOf, MAX_INDEX_BYTES, tileShapeOf } from "./bands.js";
import { type Commit, readCommit } from "./commit.js";
import { CHANGED, type Front, frontLength, OPEN, PARITY, readFront, unknownFeature, VERSION } from "./front.js";
import {
  DESCRIPTION,
  isSpare,
  MEMBER,
  PieceCursor,
  INDICES,
  nounOf,
  readWholeSection,
  SECTION_NOUNS,
  type SectionEntry,
  SPARE_DESCRIPTION,
} from "./sections.js";
import { mendTornFront } from "./torn-front.js";

export interface Contents {
  chunks: Chunks;
  tail: Tail;
  /** Absent in version 1. */
  state?: { front: Front; commit: Commit };
}

export function* readVersion(file: Extent, header: RaHeader): Reading<number> {
  return (yield* bytesAt(file, dataOffsetOf(header), 1))[0];
}

/** The header with what a file that was written in one go could not say in it. */
export function trueHeader(
  { header }: Front,
  { rows, end }: Pick<Commit, "rows" | "end">,
  options: LimitOptions,
): RaHeader {
  const shape = checkedShape(withRows(header.shape, rows), header.dtype, options);
  checkLimit("maxDecompressedBytes", byteLengthOf({ ...header, shape }), "the decompressed size in bytes", options);
  return { ...header, shape, size: end - dataOffsetOf(header) };
}

export function checkSectionTypes(sections: readonly SectionEntry[], { onWarning }: DescriptionOptions): void {
  for (const section of sections.filter(({ type }) => !(type in SECTION_NOUNS))) {
    if (section.type % 2 === 0) throw unknownFeature(`an unknown ${nounOf(section)}`);
    onWarning?.(`it has an unknown ${nounOf(section)}, which is optional and is not kept`);
  }
}

/** What the front and the sections say of the array. */
export function* readDescriptions(
  file: Extent,
  { meaning, seed }: Front,
  sections: readonly SectionEntry[],
  options: LimitOptions,
): Reading<Tail> {
  const [own, spare, indices] = [DESCRIPTION, SPARE_DESCRIPTION, INDICES].map((each) =>
    sections.find(({ type }) => type === each),
  );
  const description = own ?? spare;
  checkLimit("maxMetadataBytes", description?.contentLength ?? 0, "the metadata's size in bytes", options);
  return { bodies: [...(description ? [yield* readWholeSection(file, seed, description)] : []), meaning], indices };
}

/** A file that was changed holds earlier commits and other records that no reading of its values touches. */
function* checkSpentRecords(file: Extent, front: Front, { sections, epoch }: Commit): Reading<void> {
  const arrays = new Map(
    sections.filter(({ type }) => type === MEMBER).map(({ position, length }) => [position, length]),
  );
  for (let position = frontLength(front); position < file.size;) {
    if (arrays.has(position)) {
      position += arrays.get(position) || 1;
      continue;
    }
    const { kind, length = Infinity } = peekFrame(yield* bytesUpTo(file, position, FRAME_BYTES)) ?? {};
    const isReadAnyway = kind === CHUNK && epoch === 0;
    const fits = length <= Math.min(file.size - position, 2 * MAX_INDEX_BYTES);
    if (!fits || !(isReadAnyway || isIntactFrame(yield { position, length }, front.seed))) {
      throw corrupt(`its record at byte ${position} is damaged; \`rawarray repair\` saves what is intact`);
    }
    position += length;
  }
}

function* checkUnread(file: Extent, front: Front, commit: Commit, isThorough?: boolean): Reading<void> {
  if (isThorough && front.flags & CHANGED) yield* checkSpentRecords(file, front, commit);
  for (const spare of commit.sections.filter(isSpare)) {
    for (const pieces = new PieceCursor(file, front.seed, spare); !pieces.isAtEnd;) yield* pieces.next();
  }
}

export function* readContents(
  file: Extent,
  stored: RaHeader,
  options: DescriptionOptions & { isThorough?: boolean },
): Reading<Contents> {
  const version = yield* readVersion(file, stored);
  if (version === 1) {
    const container = yield* readContainer(file, stored, { limits: options.limits });
    const tail = yield* readTail(file, container.end, options, container.spareDescription !== undefined);
    return { chunks: oldChunks(container), tail };
  }
  if (version !== VERSION) throw unknownFeature(`the unknown container version ${version}`);
  const found = yield* readFront(file, stored, { limits: options.limits, lenient: true });
  const front = found.isIntact ? found : yield* mendTornFront(file, found);
  const commit = yield* readCommit(file, front);
  const { depth, entries, sections, end } = commit;
  const header = trueHeader(front, commit, options);
  checkSectionTypes(sections, options);
  const data = { name: file.name, size: end };
  const index = new BandIndex(data, front, depth, entries);
  const chunks: Chunks = {
    header,
    codec: front.codec,
    tileShape: tileShapeOf(front, depth).map((length) => Math.max(1, length)),
    count: bandsIn(entries) * gridOf(front, 0, depth).count,
    bandAt: (row) => index.bandAt(row),
    check: () => checkUnread(data, front, commit, options.isThorough),
  };
  const { foreignBytes } = yield* readTail(front.flags & (OPEN | PARITY) ? data : file, end, options, false);
  const tail = { ...(yield* readDescriptions(data, front, sections, options)), foreignBytes };
  return { chunks, tail, state: { front, commit } };
}

/** A file to which bytes can be added. `purpose` says what for, as in "grow". */
export function* readContinuable(
  file: Extent,
  purpose: string,
  options: DescriptionOptions,
): Reading<Required<Contents>> {
  const refusal = (cause: string): RawArrayError =>
    new RawArrayError(
      "UNSUPPORTED",
      `${cause}, so it cannot ${purpose}; \`rawarray pack FILE --force\` makes it one that can`,
    );
  const header = yield* readHeader(file, options);
  if (!(header.flags & PACKED)) throw refusal("is not packed");
  const { chunks, tail, state } = yield* readContents(file, header, options);
  if (!state) throw refusal("is packed with container version 1");
  if (file.size > state.commit.end && !(state.front.flags & (OPEN | PARITY)))
    throw refusal("ends in another program's bytes");
  return { chunks, tail, state };
}
