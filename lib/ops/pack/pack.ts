import { RawArrayError } from "../../array/errors.js";
import { checkOptions, warnOfSlips } from "../../array/options.js";
import { byteLengthOf } from "../../array/shape.js";
import { checkedCodec } from "../../codecs/names.js";
import { WORTH_THREADS_BYTES } from "../../codecs/threads/pool.js";
import { sharedPool } from "../../codecs/threads/worker-pool.js";
import { formatNamedBy, hasCodecs } from "../../formats/all.js";
import { holdersOf, identityOf, isFile, isFolder, sizeOnDisk } from "../../io/fs/paths.js";
import { isPipe } from "../../io/fs/pipes.js";
import { type Entry, type Restores, restoresOf } from "../../originals/listing.js";
import { bytesOfMembers, otherMembers } from "../../stream/members.js";
import { withWarnings } from "../../stream/warnings.js";
import { chosenPart, type ConvertOptions, type ConvertResult, rewrite } from "../convert.js";
import { type Input, localPathOf } from "../input/open-input.js";
import { whyNoExtras } from "../output/extras.js";
import { estimateSeconds } from "./estimate.js";
import { isArchive, type KeepingOptions, Packing } from "./packing.js";
import type { TreePackResult } from "../tree/summary.js";
import { sidecarsOf } from "./sidecars.js";

/** `codec` is "balanced" and `verify` is true unless given. */
export interface PackOptions extends Omit<ConvertOptions, "format">, KeepingOptions {
  /** Mirrors a whole tree as a folder, from which `unpack` gives every file back identical. */
  recursive?: boolean;
  /** @internal What of a tree could not be read is only listed in the result. */
  listsFailures?: boolean;
  /** @internal The caller sees to the files beside the input. */
  keepsSidecars?: boolean;
  /** @internal Hears how long a large job with the codec max will take to pack, and again to read. */
  onEstimate?: (seconds: number) => void;
}

export interface PackResult extends ConvertResult {
  /** The size of the input file or folder, where it is on this machine. */
  inputBytes?: number;
  /** `arrayBytes` over `outputBytes`. */
  ratio: number;
  /** The arrays that were packed beside the one described here. `arrayBytes` counts them too. */
  otherMembers?: readonly string[];
  /** What `unpack` gives back. */
  restores: Restores;
  /** Why the original is not kept, where `restores` is "values". */
  reason?: string;
  /** The files in or beside the input that the archive does not hold, such as a world file. */
  leftOut: string[];
  /** @internal It is not listed among the result's keys, since it may be long. */
  readonly entries: Entry[];
}

const NAMES_SHOWN = 8;

function formatFor(output: string): ConvertOptions["format"] {
  const format = (typeof output === "string" ? formatNamedBy(output) : undefined) ?? "ra";
  if (hasCodecs(format)) return format;
  const message = `pack writes RA files; end the name in .ra, or use convert to write ${format}`;
  throw new RawArrayError("INVALID_ARGUMENT", message, { file: output });
}

async function packFile(input: Input, output: string, given: PackOptions): Promise<PackResult> {
  const format = formatFor(output);
  const { codec = "balanced", verify = true } = given;
  const options = { ...given, format, codec: checkedCodec(codec), verify, isCodecUnasked: !given.codec };
  const path = localPathOf(input);
  const inputBytes = path === undefined ? undefined : await sizeOnDisk(path);
  if (inputBytes && inputBytes >= WORTH_THREADS_BYTES.fast && !whyNoExtras(options))
    sharedPool(options.threads).warmUp();
  const packing = new Packing(input, output, options);
  let [isRepacked, members, memberBytes] = [false, [] as readonly string[], 0];
  const result = await rewrite(input, output, { ...options, ...(await packing.opening()) }, async (reader) => {
    isRepacked = isArchive(reader);
    const stream = chosenPart(reader, output, withWarnings(options));
    const extras = await packing.extrasFor(reader);
    members = extras?.members ?? (whyNoExtras(options) ? [] : otherMembers(reader));
    memberBytes = bytesOfMembers(reader, members);
    const seconds =
      codec === "max" &&
      !isPipe(input) &&
      given.onEstimate &&
      (await estimateSeconds(reader, byteLengthOf(stream.header) + memberBytes, options));
    if (seconds) given.onEstimate?.(seconds);
    return { stream, options: { checkInput: packing.checkInput, ...(extras && { extras }) } };
  });

  const { listing, reason, leftOut, losses } = packing;
  const entries = listing?.entries ?? [];
  const { onWarning } = withWarnings(given);
  if (!listing) for (const loss of losses) onWarning?.(loss);
  if (path !== undefined && !given.keepsSidecars && !isRepacked && (await isFile(path)))
    leftOut.push(...(await sidecarsOf(path)).filter((name) => !entries.some((entry) => entry.path === name)));
  if (leftOut.length > 0) {
    const names = `${leftOut.slice(0, NAMES_SHOWN).join(", ")}${leftOut.length > NAMES_SHOWN ? " and more" : ""}`;
    onWarning?.(`${result.input}: what belongs with it is not in ${output}, so keep that too: ${names}`);
  }
  if (
    path !== undefined &&
    !isPipe(output) &&
    (await isFolder(path)) &&
    (await holdersOf(output)).includes(await identityOf(path))
  )
    onWarning?.(`${output}: lies within ${path}, so move it out before you delete that folder`);
  const arrayBytes = result.arrayBytes + memberBytes;
  const sizes = {
    arrayBytes,
    inputBytes,
    ratio: arrayBytes / result.outputBytes,
    ...(members.length > 0 && { otherMembers: members }),
  };
  const outcome = { ...result, ...sizes, restores: restoresOf(listing), ...(reason && { reason }), leftOut };
  return Object.defineProperty(outcome, "entries", { value: entries }) as PackResult;
}

/**
 * Mirrors a tree as a folder: images become RA files, the rest is copied, and a manifest lists it all.
 * @example const { copied } = await pack("raw", "archive", { recursive: true, parity: 5 });
 */
export function pack(input: Input, output: string, options: PackOptions & { recursive: true }): Promise<TreePackResult>;
/**
 * Archives an array of any format as an RA file, from which `unpack` gives the original back wherever that is possible.
 * The archive appears only once it has been read back and compared.
 * @example const { restores } = await pack("scan.tif", "scan.ra", { codec: "max" });
 */
export function pack(input: Input, output: string, options?: PackOptions): Promise<PackResult>;
export async function pack(
  input: Input,
  output: string,
  options: PackOptions = {},
): Promise<PackResult | TreePackResult> {
  warnOfSlips("pack", options);
  checkOptions(options, 'pack(input, output, { codec: "max" })');
  const path = localPathOf(input);
  const mayBeTree = options.recursive || (options.parity !== undefined && path !== undefined && (await isFolder(path)));
  const tree =
    mayBeTree && (await (await import("../tree/pack/pack-tree.js")).packTreeIfAsked(path, output, options, packFile));
  return tree || packFile(input, output, options);
}
