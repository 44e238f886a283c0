import { hasSignature } from "../../array/bytes.js";
import { withStoredMembers } from "../../stream/members.js";
import { hasEntries } from "../../array/metadata.js";
import type { Format, Output } from "../format.js";

/** The second is a header that a big-endian machine wrote as it lay in memory. */
const SIGNATURES = ["rawarray", "yarrawar"];
const TRAILER_NOTICE =
  "has a trailer after its values, on which RA's own Python reader fails; --no-metadata leaves it out";

const output = (extension: string, gzip: boolean): Output => ({
  extensions: [extension],
  hasCodecs: true,
  notice({ metadata, quantization, fields }, isRagged, { codec = "raw", bits }) {
    const hasTrailer = hasEntries(metadata) || quantization || fields || isRagged;
    return hasTrailer && codec === "raw" && !bits && !gzip ? TRAILER_NOTICE : undefined;
  },
  write: async (stream, sink, options) => (await import("./writer.js")).writeRa(stream, sink, { ...options, gzip }),
});

export const ra = {
  name: "ra",
  title: "RA",
  noun: "an RA file",
  extensions: [".ra", ".ra.gz"],
  canBeFrame: true,
  outputs: { ra: output(".ra", false), "ra.gz": output(".ra.gz", true) },
  // A file that ends within the signature is ours too, so that it is called cut short.
  matches: ({ bytes }) =>
    bytes.length > 0 && SIGNATURES.some((signature) => hasSignature(bytes, signature.slice(0, bytes.length))),
  open: async (source, options) =>
    withStoredMembers(await (await import("./reader.js")).openRa(source, options), options),
  describe: async (start, options) => (await import("./reader.js")).describeRa(start, options),
  verify: async (source, options) => (await import("./verify.js")).verifyRa(source, options),
  salvage: async (source, options) => (await import("./salvage/salvage.js")).salvageRa(source, options),
  markParity: async (source, options) => (await import("./packed/parity-mark.js")).markParity(source, options),
  localFile: async () => (await import("#node/formats/ra/editing/local.js")).raFile,
} satisfies Format;
