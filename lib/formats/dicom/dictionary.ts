// The standard's keyword and VR for each tag, which is written as in "x00080012".
import { ELEMENTS_BY_VR } from "./dictionary.generated.js";

interface Entry {
  keyword: string;
  vr: string;
}

/** The dictionary has only the elements of data sets, and not those that describe a file or a directory. */
const FILE_KEYWORDS: Record<string, string | undefined> = {
  x00020002: "MediaStorageSOPClassUID",
  x00020003: "MediaStorageSOPInstanceUID",
  x00020010: "TransferSyntaxUID",
  x00020012: "ImplementationClassUID",
  x00020013: "ImplementationVersionName",
  x00020016: "SourceApplicationEntityTitle",
  x00041220: "DirectoryRecordSequence",
};

/** Each element is listed as the eight digits of its tag and then its keyword. */
const ENTRIES = new Map<string, Entry>();
for (const [vr, elements] of ELEMENTS_BY_VR) {
  for (const element of elements.split(" ")) ENTRIES.set(`x${element.slice(0, 8)}`, { keyword: element.slice(8), vr });
}

const numberOf = (tag: string): string => `(${tag.slice(1, 5)},${tag.slice(5)})`.toUpperCase();

export const keywordOf = (tag: string): string => FILE_KEYWORDS[tag] ?? ENTRIES.get(tag)?.keyword ?? numberOf(tag);

/** For a file that does not state VRs. Some are a choice, such as "US or SS". */
export const vrOf = (tag: string): string | undefined => ENTRIES.get(tag)?.vr;
