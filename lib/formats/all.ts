// What follows from the list of formats.
import { invalid, withoutSecrets } from "../array/errors.js";
import type { Metadata } from "../array/metadata.js";
import type { ArrayHeader } from "../array/ndarray.js";
import type { ResolvedSelection } from "../array/selecting/selection.js";
import type { Format, Output } from "./format.js";
import * as list from "./index.js";
import { findOutput, outputsOf } from "./outputs.js";
import { selectMetadata } from "./tags.js";

type OutputNames<Described> = Described extends { outputs: infer Outputs } ? keyof Outputs : never;
export type OutputFormat = OutputNames<(typeof list)[keyof typeof list]>;

export const FORMATS: readonly Format[] = Object.values<Format>(list).sort(
  (a, b) => Number(a.isLastResort ?? 0) - Number(b.isLastResort ?? 0),
);

export const OUTPUTS = outputsOf(FORMATS) as Record<OutputFormat, Output>;
export const OUTPUT_FORMATS = Object.keys(OUTPUTS) as OutputFormat[];

/** Undefined for an array in memory. */
export const formatOf = (reader: { format: string }): Format | undefined =>
  FORMATS.find(({ name }) => name === reader.format);

/** The format that a name's ending asks for, in any letter case. */
export const formatNamedBy = (path: string): OutputFormat | undefined =>
  findOutput(path, FORMATS) as OutputFormat | undefined;

export const hasCodecs = (format: OutputFormat | undefined): boolean =>
  OUTPUTS[format as OutputFormat]?.hasCodecs ?? false;

/** The usual ending of each output, for messages and the help. */
export const outputEndings = (): string =>
  OUTPUT_FORMATS.flatMap((name) => OUTPUTS[name].extensions.slice(0, 1)).join(", ");

export function outputFormatOf(path: string, given?: OutputFormat): OutputFormat {
  if (typeof path !== "string" || path === "" || /^[a-z][a-z\d+]+:\/\//i.test(path)) {
    throw invalid(`the output must be a path on this machine, not "${withoutSecrets(String(path))}"`);
  }
  const newFolder = /[/\\]$/.test(path) ? OUTPUT_FORMATS.find((name) => OUTPUTS[name].isNewFolder) : undefined;
  const format = given ?? formatNamedBy(path) ?? newFolder;
  if (format !== undefined && OUTPUT_FORMATS.includes(format)) return format;
  const message =
    given === undefined
      ? `its name does not say which format to write; end it in ${outputEndings()}, or in / for a folder of frames, or give --format (format: NAME)`
      : `unknown format "${String(given)}"; use one of ${OUTPUT_FORMATS.join(", ")}`;
  throw invalid(message, path);
}

/** For `selectFrom`. Without a selection, it gives the metadata of the array with its axes reversed. */
export const metadataOfPart = (header: ArrayHeader, selection?: ResolvedSelection): Metadata | undefined =>
  selectMetadata(FORMATS, header, selection);
