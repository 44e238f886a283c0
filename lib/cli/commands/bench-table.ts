import type { DType } from "../../array/dtype.js";
import type { Precision } from "../../array/values/precision.js";
import { formatShape, type Shape } from "../../array/shape.js";
import type { Comparison } from "../../ops/compare/compare.js";
import { counted, formatBytes } from "../text.js";

export interface Report extends Comparison {
  /** The bytes of all the values, of which `rawBytes` were measured. */
  arrayBytes: number;
  sampled: boolean;
}

export interface FileReport extends Report, Precision {
  file: string;
  noise?: number;
  dtype: DType;
  shape: Shape;
}

const HEADINGS = ["codec", "bytes", "ratio", "bits/value", "encode MB/s", "decode MB/s"];

const grouped = (value: number): string => Math.round(value).toLocaleString("en-US");
const megabytes = (bytes: number): string =>
  bytes < 1e8 ? (bytes / 1e6).toFixed(bytes < 1e6 ? 2 : 1) : grouped(bytes / 1e6);

export function describeAmount({ rawBytes, arrayBytes, sampled }: Report): string {
  return sampled ? `a sample of ${formatBytes(rawBytes)} out of ${formatBytes(arrayBytes)}` : formatBytes(rawBytes);
}

function tableLines({ results, skipped, maxError }: Report): string[] {
  const rows = results.map(({ codec, bytes, ratio, bitsPerValue, encodeSpeed, decodeSpeed }) => [
    codec,
    grouped(bytes),
    ratio.toFixed(2),
    bitsPerValue.toFixed(bitsPerValue < 0.1 ? 4 : 2),
    megabytes(encodeSpeed),
    megabytes(decodeSpeed),
  ]);
  const widths = HEADINGS.map((heading, column) => Math.max(heading.length, ...rows.map((row) => row[column].length)));
  const align = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  const reasons = [...new Set(skipped.map(({ reason }) => reason))].map((reason) => {
    const codecs = skipped.filter((skip) => skip.reason === reason).map(({ codec }) => codec);
    return `Left out (${reason}): ${codecs.join(", ")}`;
  });
  return [
    ...[HEADINGS, ...rows].map((row) => row.map(align).join("  ")),
    ...reasons,
    ...(maxError === undefined ? [] : [`Largest error from rounding: ${Number(maxError.toPrecision(6))}`]),
  ].map((line) => `  ${line}`);
}

export function fileLines(report: FileReport): string[] {
  const { file, dtype, shape, decimals, step, noise, maxError } = report;
  const precision = decimals === undefined ? step && `steps of ${step}` : counted(decimals, "decimal");
  const toNoise = noise && maxError ? `, rounded to its noise with Q ${noise} (lossy)` : "";
  const rounding = precision ? `, rounded to ${precision}` : toNoise;
  return [`${file}: ${dtype} ${formatShape(shape)}, ${describeAmount(report)}${rounding}`, ...tableLines(report)];
}

export function totalLines(total: Report, files: number): string[] {
  return [`Total of ${files} files: ${describeAmount(total)}`, ...tableLines(total)];
}
