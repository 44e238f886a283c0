// Choosing one of a file's several arrays.
import { invalid, RawArrayError } from "../array/errors.js";
import { byteLengthOf } from "../array/shape.js";
import type { ArrayReader, Member, ReaderOptions } from "./reader.js";
import { MAIN_NAME_PREFIX } from "./sections.js";

const HOW_TO_CHOOSE = "choose one with --member (member)";

function listed(members: readonly { name: string }[], most: number): string {
  const names = members.slice(0, most).map(({ name }) => JSON.stringify(name));
  return `${names.join(", ")}${members.length > most ? " and more" : ""}`;
}

/** The name, if there is such a member. */
export function chosenMember(members: readonly { name: string }[], wanted: string | undefined, file?: string): string {
  if (members.some(({ name }) => name === wanted)) return wanted as string;
  const problem = wanted === undefined ? `holds ${members.length} arrays` : `has no array ${JSON.stringify(wanted)}`;
  throw invalid(`${problem}; ${HOW_TO_CHOOSE}: ${listed(members, 100)}`, file);
}

/** The members that a reader has beside its own array, as far as they can be read. */
export function otherMembers({ members = [], member }: ArrayReader): string[] {
  return members.filter((each) => each.name !== member && "dtype" in each).map(({ name }) => name);
}

/** Opens one of a reader's members for the length of `work`. */
export async function withMember<Result>(
  reader: ArrayReader,
  name: string,
  work: (member: ArrayReader) => Promise<Result>,
): Promise<Result> {
  const member = await reader.openMember?.(name);
  if (!member) throw new RawArrayError("MISMATCH", `has no array ${JSON.stringify(name)}`, { file: reader.name });
  return work(member).finally(() => member.close());
}

/** The size in memory of the values of these members. */
export function bytesOfMembers({ members = [] }: Pick<ArrayReader, "members">, names: readonly string[]): number {
  const wanted = new Set(names);
  return members.reduce((sum, each) => sum + (wanted.has(each.name) && "dtype" in each ? byteLengthOf(each) : 0), 0);
}

/** Names the arrays beside the reader's own, unless the caller takes them all. */
export function warnOfMembers(
  { name, members = [], member }: Pick<ArrayReader, "name" | "members" | "member">,
  { onWarning, onLoss }: ReaderOptions,
): void {
  const others = members.filter((each) => each.name !== member);
  if (onLoss || others.length === 0) return;
  onWarning?.(
    `${name}: only the array ${JSON.stringify(member)} is read, and not ${listed(others, 8)}; ${HOW_TO_CHOOSE}`,
  );
}

/** This empty section marks the archive of a file that no reader knew, whose arrays are guesses at where its pixels lie. */
export const GUESSED_SECTION = "guessed";

export function isGuessed({ sections }: Pick<ArrayReader, "sections">): boolean {
  return sections?.some(({ kind, name }) => kind === "original" && name === GUESSED_SECTION) ?? false;
}

export function holdsNoArray(file: string): RawArrayError {
  const message = 'holds a file that rawarray does not read as an array; "rawarray unpack" gives that file back';
  return new RawArrayError("UNSUPPORTED", message, { file });
}

/** An archive's reader, with its further arrays as members to choose from. It owns `whole`. */
export async function withStoredMembers(
  whole: ArrayReader,
  options: ReaderOptions & { member?: string; knowsSections?: boolean; takesGuesses?: boolean },
): Promise<ArrayReader> {
  const { name: file, header, sections = [] } = whole;
  if (isGuessed(whole) && !options.takesGuesses) throw holdsNoArray(file);
  const others = sections.filter((section) => section.kind === "member");
  if (others.length === 0) return whole;
  const named = sections.find(({ kind, name }) => kind === "original" && name.startsWith(MAIN_NAME_PREFIX));
  const main = named?.name.slice(MAIN_NAME_PREFIX.length) ?? "main";
  const members: Member[] = [{ name: main, ...header }, ...others].map(({ name, dtype, shape }) => ({
    name,
    dtype,
    shape,
  }));
  const byName = new Map(others.map((section) => [section.name, section]));

  async function openMember(member: string): Promise<ArrayReader> {
    if (!byName.has(member)) chosenMember(members, member, file);
    const reader = (await byName.get(member)?.open()) ?? { ...whole, close: async () => {} };
    return { ...reader, name: file, members, member, openMember };
  }

  const reader = await openMember(options.member ?? main);
  if (options.member === undefined && !options.knowsSections) warnOfMembers(reader, options);
  return { ...reader, close: () => reader.close().finally(() => whole.close()) };
}
