// The portable entry. index.ts extends it for Node, and has the types of both. It reaches none of Node's modules.
import { RawArrayError } from "./array/errors.js";
import type { NdArray } from "./array/ndarray.js";
import type { Handle } from "./handles/handle.js";
import { openOn, type Platform, readOn } from "./handles/platform.js";
import { locateRemote, type RemoteInput } from "./io/locate.js";
import { openLocation } from "./ops/input/open-location.js";

export { RawArrayError };
export { toNested } from "./array/values/nested.js";
export { toNumbers } from "./array/values/numbers.js";
export { dequantize, quantize } from "./array/values/quantize.js";
export { slice } from "./array/selecting/selection.js";
export { decodeVarint, decodeVarints, encodeVarint, encodeVarints } from "./codecs/varint.js";
export { decodeRa } from "./formats/ra/decode.js";
export { encodeRa } from "./formats/ra/encode.js";
export { compareCodecs } from "./ops/compare/compare.js";

const portable: Platform = {
  openInput: async (input, options) => openLocation(await locateRemote(input, options), options),
};

export const open = (input: RemoteInput, options = {}): Promise<Handle> => openOn(portable, input, options);
export const read = (input: RemoteInput, options = {}): Promise<NdArray> => readOn(portable, input, options);

function nodeOnly(name: string): () => Promise<never> {
  const message = `${name}() needs to run in Node; here, open() and read() read arrays, and encodeRa() gives a file's bytes`;
  return () => Promise.reject(new RawArrayError("UNSUPPORTED", message));
}

export const convert = /* @__PURE__ */ nodeOnly("convert");
export const create = /* @__PURE__ */ nodeOnly("create");
export const createTemporary = /* @__PURE__ */ nodeOnly("createTemporary");
export const diff = /* @__PURE__ */ nodeOnly("diff");
export const info = /* @__PURE__ */ nodeOnly("info");
export const list = /* @__PURE__ */ nodeOnly("list");
export const pack = /* @__PURE__ */ nodeOnly("pack");
export const preview = /* @__PURE__ */ nodeOnly("preview");
export const readCode = /* @__PURE__ */ nodeOnly("readCode");
export const readCodeLanguages = /* @__PURE__ */ nodeOnly("readCodeLanguages");
export const repair = /* @__PURE__ */ nodeOnly("repair");
export const reshape = /* @__PURE__ */ nodeOnly("reshape");
export const save = /* @__PURE__ */ nodeOnly("save");
export const serve = /* @__PURE__ */ nodeOnly("serve");
export const unpack = /* @__PURE__ */ nodeOnly("unpack");
export const verify = /* @__PURE__ */ nodeOnly("verify");
