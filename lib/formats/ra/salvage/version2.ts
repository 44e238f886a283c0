// Decides which of a damaged file's intact records count.
import type { Box } from "../../../array/selecting/box.js";
import type { ReaderOptions } from "../../../stream/reader.js";
import { dataOffsetOf } from "../header.js";
import { BandIndex, bandOf, gridOf, lastAtMost, tileShapeOf } from "../packed/bands.js";
import { agreesWith, type Commit, impliedCommit } from "../packed/commit.js";
import { checkSectionTypes, readDescriptions, trueHeader } from "../packed/contents.js";
import { BARE, CHANGED, type Front, type History, OPEN, PARITY, UNCOUNTED } from "../packed/front.js";
import { depthFor } from "../packed/new-file.js";
import {
  DESCRIPTION,
  FRONT_COPY,
  INDICES,
  isSpare,
  MEMBER,
  nounOf,
  ORIGINAL,
  type SectionEntry,
  SPARE_DESCRIPTION,
} from "../packed/sections.js";
import { attempt, type Extent, known, type Reading } from "../reading.js";
import { type Band, filledRows, rowsOf, withRows } from "../tiles/chunks.js";
import { readTail } from "../trailer/tail.js";
import { lostBoxes, type Remains } from "./remains.js";
import { type FoundBand, Survey } from "./survey.js";

export const LENGTH_LOST = "its length is not recorded: it ends with the last rows that were found";

/** What is known of the array's last state. */
interface State extends History {
  rows: number;
  /** The last commit, if it is intact. */
  commit?: Commit & { shift: number };
  losses: string[];
}

/** `isCurrent` is false of a front that is damaged, and of a copy, which an appender may have left behind. */
function stateOf(front: Front, isCurrent: boolean, { commits, bands }: Survey): State {
  const end = dataOffsetOf(front.header) + front.header.size;
  if (isCurrent && front.flags & BARE)
    return { ...impliedCommit(front), commit: { ...impliedCommit(front), shift: 0 }, losses: [] };
  const isLast = (each: Commit & { shift: number }): boolean =>
    isCurrent ? agreesWith(each, front) && (each.end === end || end === Infinity) : each.shift === 0;
  const commit = commits.findLast(isLast);
  if (isCurrent && (commit || !(front.flags & UNCOUNTED))) {
    return { ...front, rows: commit?.rows ?? rowsOf(front.header), commit, losses: [] };
  }
  const found = [...bands.values()];
  const isOutdated = (last: Commit): boolean =>
    found.some(({ chunks }) => [...chunks.values()].some(({ position }) => position >= last.end));
  if (commit && !isOutdated(commit)) return { ...commit, commit, losses: [] };
  // Only the chunks themselves are left to tell. Those of the latest epoch are sure to count.
  const epoch = found.reduce((latest, band) => Math.max(latest, band.epoch), commit?.epoch ?? 0);
  const floor = epoch === commit?.epoch ? commit.floor : 0;
  const rows = found.reduce((most, band) => Math.max(most, band.epoch === epoch ? band.row + band.rows : 0), 0);
  const isAgreed = !(front.flags & UNCOUNTED) && rows === rowsOf(front.header);
  const losses = isAgreed ? [] : [LENGTH_LOST];
  return { epoch, floor, rows: front.header.shape.length > 0 ? Math.max(rows, floor) : 1, losses };
}

/** The bands that count, in order. The index knows; without it, a truncation puts the rows after it in doubt. */
function* countingBands(file: Extent, front: Front, state: State, found: Iterable<FoundBand>): Reading<FoundBand[]> {
  const { commit, epoch, floor, rows } = state;
  const index = commit && new BandIndex(file, front, commit.depth, commit.entries);
  const bands: FoundBand[] = [];
  let next = 0;
  for (const band of [...found].sort((a, b) => a.row - b.row || b.rows - a.rows)) {
    const end = band.row + band.rows;
    if (band.row < next || end > rows) continue;
    const [entry, first] = (index && (yield* attempt(index.find(band.row)))) ?? [];
    const isListed = entry?.rows === band.rows && entry.epoch === band.epoch && first === band.row;
    if (entry ? !isListed : band.epoch !== epoch && (band.epoch > epoch || end > floor)) continue;
    for (const [number, { length }] of band.chunks) {
      if (entry && length !== entry.bounds[number + 1] - entry.bounds[number]) band.chunks.delete(number);
    }
    bands.push(band);
    next = end;
  }
  return bands;
}

function listedSections(
  { sections, shift }: NonNullable<State["commit"]>,
  survey: Survey,
  losses: string[],
): SectionEntry[] {
  const whole = ({ id, type }: SectionEntry): SectionEntry | undefined => {
    const found = survey.sections.get(id);
    return found?.type === type ? found : undefined;
  };
  const spare = sections.filter(({ type }) => type === SPARE_DESCRIPTION).map(whole)[0];
  return sections.flatMap((listed) => {
    const { position = listed.position + shift } = whole(listed) ?? {};
    if (whole(listed) || listed.type === MEMBER || listed.type === INDICES) return [{ ...listed, position }];
    if (listed.type === DESCRIPTION && spare) return [spare];
    if (!isSpare(listed)) losses.push(`its ${nounOf(listed)} is lost`);
    return [];
  });
}

function unlistedSections({ flags }: Front, { sections, firstGap }: Survey, losses: string[]): SectionEntry[] {
  const all = [...sections.values()];
  const description = all.findLast(({ type }) => type === DESCRIPTION || type === SPARE_DESCRIPTION);
  // The copy of the front is the last section, so where nothing before it is damaged, no section is missing.
  const isComplete = flags & BARE || all.some(({ type, position }) => type === FRONT_COPY && position < firstGap);
  if (flags & CHANGED) losses.push("its last commit is lost, so its metadata may be missing or of an earlier time");
  else if (!isComplete)
    losses.push(
      `its end is lost, and with it perhaps ${description ? "" : "metadata, "}further arrays or the original file`,
    );
  const others = all.filter(
    ({ type }) => type !== DESCRIPTION && type !== SPARE_DESCRIPTION && !(type === ORIGINAL && flags & CHANGED),
  );
  return description ? [description, ...others] : others;
}

export function* newRemains(file: Extent, front: Front, isCurrent: boolean, options: ReaderOptions): Reading<Remains> {
  const survey = yield* new Survey(file, front, options).run();
  const state = stateOf(front, isCurrent, survey);
  const { commit, losses } = state;
  const header = trueHeader(front, { rows: state.rows, end: commit?.end ?? file.size }, options);
  const rows = filledRows(header);
  const bands = rows > 0 ? yield* countingBands(file, front, state, survey.bands.values()) : [];
  const depth =
    bands.reduce((most, band) => Math.max(most, band.rows), commit?.depth ?? 0) || Math.min(rows, depthFor(front));
  const tilesPerBand = gridOf(front, 0, depth).count;
  const lost: Box[] = [];
  let next = 0;
  let count = 0;
  for (const band of [...bands, undefined]) {
    const gap = (band?.row ?? rows) - next;
    if (gap > 0)
      lost.push({ start: header.shape.map((_, axis) => (axis === 0 ? next : 0)), shape: withRows(header.shape, gap) });
    if (band) lost.push(...lostBoxes(gridOf(front, band.row, band.rows), band.chunks.keys()));
    count += tilesPerBand * ((gap && Math.ceil(gap / depth)) + (band ? 1 : 0));
    next = band ? band.row + band.rows : rows;
  }
  const starts = bands.map(({ row }) => row);
  function bandAt(row: number): Reading<Band> {
    const at = lastAtMost(starts, row);
    const band = bands[at];
    if (band && row < band.row + band.rows)
      return known(bandOf(front, band.row, band.rows, band.epoch, (number) => known(band.chunks.get(number))));
    return known(bandOf(front, row, Math.min(depth, (starts[at + 1] ?? rows) - row), 0, () => known(undefined)));
  }
  const saved = commit ? listedSections(commit, survey, losses) : unlistedSections(front, survey, losses);
  const sections = saved.map((section) => {
    const position = Math.min(Math.max(0, section.position), file.size);
    return { ...section, position, length: Math.min(section.length, file.size - position) };
  });
  checkSectionTypes(sections, options);
  const hasTail = isCurrent && commit?.shift === 0 && !(front.flags & (OPEN | PARITY));
  const { foreignBytes } = yield* readTail(file, hasTail ? commit.end : file.size, options, false);
  const tail = { ...(yield* readDescriptions(file, front, sections, options)), foreignBytes };
  const tileShape = tileShapeOf(front, depth).map((length) => Math.max(1, length));
  const found = bands.reduce((sum, band) => sum + band.chunks.size, 0);
  return { chunks: { header, codec: front.codec, tileShape, count, bandAt }, found, lost, tail, sections, losses };
}
