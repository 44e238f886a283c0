// The codecs of classic RA files. Each works on windows that the caller copies in and out.

export { varintInput, varintOutput, countVarints, encodeVarints, decodeVarints, varintBytesRead } from "./varint";
export { lz4Window, lz4Sequences, compressLz4, lz4FirstLiterals, lz4FirstMatch, lz4LastLiterals } from "./lz4-encode";
export { lz4State, lz4Input, lz4Output, expandLz4, lz4BytesRead, lz4IsComplete } from "./lz4-decode";
