export { decodeRa, type DecodeRaOptions } from "./decode.js";
export { encodeRa, type EncodeRaOptions } from "./encode.js";
