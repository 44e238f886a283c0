import { RawArrayError } from "../../array/errors.js";
import { checkOptions } from "../../array/options.js";
import { formatNamedBy, hasCodecs } from "../../formats/all.js";
import { convert, type ConvertOptions, type ConvertResult } from "../convert.js";
import { type Input, localPathOf } from "../input/open-input.js";
import { sizeOnDisk } from "../../io/fs/paths.js";

/** `codec` is "balanced" and `verify` is true unless given. */
export type PackOptions = Omit<ConvertOptions, "format">;

export interface PackResult extends ConvertResult {
  /** The size of the input file or folder, where it is on this machine. */
  inputBytes?: number;
  /** `arrayBytes` over `outputBytes`. */
  ratio: number;
}

/**
 * Archives an array of any format as an RA file, which appears only once it has been read back and compared.
 * @example const { ratio } = await pack("scan.tif", "scan.ra", { codec: "max" });
 */
export async function pack(input: Input, output: string, options: PackOptions = {}): Promise<PackResult> {
  checkOptions(options, 'pack(input, output, { codec: "max" })');
  const format = (typeof output === "string" ? formatNamedBy(output) : undefined) ?? "ra";
  if (!hasCodecs(format)) {
    const message = `pack writes RA files; end the name in .ra, or use convert to write ${format}`;
    throw new RawArrayError("INVALID_ARGUMENT", message, { file: output });
  }
  const path = localPathOf(input);
  const inputBytes = path === undefined ? undefined : await sizeOnDisk(path);
  const { codec = "balanced", verify = true } = options;
  const result = await convert(input, output, { ...options, format, codec, verify, isCodecUnasked: !options.codec });
  return { ...result, inputBytes, ratio: result.arrayBytes / result.outputBytes };
}
