// Choosing one of a file's several arrays.
import { RawArrayError } from "../array/errors.js";
import type { ArrayReader, ReaderOptions } from "./reader.js";

const HOW_TO_CHOOSE = "choose one with --member (member)";

function listed(members: readonly { name: string }[], most: number): string {
  const names = members.slice(0, most).map(({ name }) => JSON.stringify(name));
  return `${names.join(", ")}${members.length > most ? " and more" : ""}`;
}

/** The name, if there is such a member. */
export function chosenMember(members: readonly { name: string }[], wanted: string | undefined, file?: string): string {
  if (members.some(({ name }) => name === wanted)) return wanted as string;
  const problem = wanted === undefined ? `holds ${members.length} arrays` : `has no array ${JSON.stringify(wanted)}`;
  throw new RawArrayError("INVALID_ARGUMENT", `${problem}; ${HOW_TO_CHOOSE}: ${listed(members, 100)}`, { file });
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
