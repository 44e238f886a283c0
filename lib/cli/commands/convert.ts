import { describeNoiseRecord } from "../../array/noise/record.js";
import { formatShape } from "../../array/shape.js";
import { OUTPUT_FORMATS, outputEndings } from "../../formats/all.js";
import { convert, type ConvertResult } from "../../ops/convert.js";
import { defineCommand, wrongCall } from "../command.js";
import { codecFlag, inputOptions, JOB_FLAGS, PRECISION_FLAGS, precisionOptions } from "../common-flags.js";
import { dtypeName, oneOf } from "../flag-values.js";
import { METADATA_FLAG, metadataOption } from "../metadata-flags.js";
import { formatBytes } from "../text.js";

const formatName = oneOf(OUTPUT_FORMATS);

export function describeConversion(result: ConvertResult): string {
  const { input, output, dtype, shape, roundedToNoise, outputBytes, verified } = result;
  const rounding = roundedToNoise ? ` ${describeNoiseRecord(roundedToNoise)} (lossy)` : "";
  return `${input} -> ${output}: ${dtype} ${formatShape(shape)}${rounding}, ${formatBytes(outputBytes)}${verified ? ", verified" : ""}`;
}

export default defineCommand({
  arguments: ["IN", "OUT"],
  description: `Writes the array of IN in the format that OUT's extension names: ${outputEndings()}. A .bin file holds bare values. A name that ends in / becomes a folder of frames. This is also how a packed file is unpacked. For standard input or output, write - as IN or OUT.
No value changes unless a flag asks for it. The flags apply in this order: --slice, --transpose, --dtype, and --decimals, --step or --noise.`,
  examples: [
    "rawarray convert scan.ra scan.tif",
    "rawarray convert scan.ra - --format npy",
    "rawarray convert movie.ra frames/",
    "rawarray convert stack.darr stack.ra --codec lz4",
    "rawarray convert stack.ra corner.npy --slice -1,:256,:256",
    "rawarray convert frames.tif small.ra --codec balanced --noise 1",
    "rawarray convert dump.bin a.darr --in-dtype uint16 --in-shape -1,512,512",
  ],
  flags: {
    codec: codecFlag(
      "For RA output: raw (default), varint or lz4, which other programs read; or fast, balanced or max.",
    ),
    slice: { value: "SPEC", help: "Take a part, in NumPy's notation: 3,0:100,::2" },
    transpose: { help: "Reverse the order of the axes." },
    dtype: {
      value: "T",
      parse: dtypeName,
      help: "Cast to uint8, int16, float32 or another dtype. Only the fractional part of a value may change.",
    },
    lossy: { help: "Let --dtype wrap and overflow as NumPy does." },
    ...PRECISION_FLAGS,
    integers: { help: "Write each rounded float as its whole number of steps." },
    bits: { help: "Store booleans in RA as one bit each." },
    ...METADATA_FLAG,
    "no-metadata": { help: "Leave out the metadata, for RA readers that accept nothing after the data." },
    format: {
      value: "F",
      parse: formatName,
      help: `Write this format whatever the extension: ${OUTPUT_FORMATS.join(", ")}.`,
    },
    verify: { help: "Read the output back and compare before it appears." },
    ...JOB_FLAGS,
  },
  writesToPipe: true,
  async run([input, output], flags, terminal) {
    const { codec, slice, transpose, dtype, lossy, integers, bits, format, verify } = flags;
    if (lossy && !dtype) throw wrongCall("--lossy goes with --dtype; to round floats, use --decimals or --step");
    const result = await convert(input, output, {
      ...inputOptions(flags, terminal),
      ...precisionOptions(flags),
      codec,
      slice,
      transpose,
      dtype,
      lossy,
      integers,
      bits,
      format,
      verify,
      metadata: await metadataOption(flags),
      overwrite: flags.force,
    });

    if (flags.json) terminal.printJson(result);
    else terminal.print(describeConversion(result));
    return 0;
  },
});
