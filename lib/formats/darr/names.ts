export const VALUES_FILE = "arrayvalues.bin";
export const DESCRIPTION_FILE = "arraydescription.json";
export const METADATA_FILE = "metadata.json";
export const README_FILE = "README.txt";

/** The two arrays inside a ragged array's folder. */
export const VALUES_FOLDER = "values";
export const INDICES_FOLDER = "indices";

/** Ours, and there only while a process is changing the array or after it has died. */
export const LOCK_FOLDER = ".lock";

export const OWN_FILES = [VALUES_FILE, DESCRIPTION_FILE, METADATA_FILE, README_FILE];
export const PART_FOLDERS = [VALUES_FOLDER, INDICES_FOLDER];
const TEMPORARY = /^\.(.+)\.\d+-[a-z\d]*\.partial$/;

/** The lock, or the temporary of one of our files. */
export function isScratchName(name: string): boolean {
  return name === LOCK_FOLDER || OWN_FILES.includes(TEMPORARY.exec(name)?.[1] ?? "");
}

/** Whether a user's file must not take this name. Case is ignored, as many file systems ignore it. */
export function isOwnName(name: string): boolean {
  const spelling = name.toLowerCase();
  return isScratchName(spelling) || [...OWN_FILES, ...PART_FOLDERS].some((own) => own.toLowerCase() === spelling);
}
