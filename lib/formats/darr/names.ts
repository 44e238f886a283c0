export const VALUES_FILE = "arrayvalues.bin";
export const DESCRIPTION_FILE = "arraydescription.json";
export const METADATA_FILE = "metadata.json";
export const README_FILE = "README.txt";

/** The two arrays inside a ragged array's folder. */
export const VALUES_FOLDER = "values";
export const INDICES_FOLDER = "indices";

/** Ours, and there only while a process is changing the array or after it has died. */
export const LOCK_FOLDER = ".lock";
