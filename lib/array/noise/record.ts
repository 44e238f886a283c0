// What an array says of having been rounded to its noise. It is an entry of the metadata, so it goes where that goes.
import { asMap, isPlainObject, mergeMetadata, type Metadata } from "../metadata.js";
import type { Shape } from "../shape.js";

/** The rounded values from `from` to `to` are at most `step` apart, and none moved by more than `largestError`. */
export type NoiseBand = { from: number; to: number; step: number; largestError: number };

export type NoiseChannel = { steps: NoiseBand[] } | { lossless: string };

export type NoiseRecord = {
  /** The step that was asked for, in standard deviations of the noise. */
  q: number;
  /** No value moved by more. It is absent once the values have been changed in another way too. */
  largestError?: number;
  /** Present where channels differ: the shape that was rounded, and the axes of it that tell the channel. */
  shape?: number[];
  channelAxes?: number[];
  /** One for all values, or one for each index along `channelAxes`, in row-major order. */
  channels?: NoiseChannel[];
};

export function noiseRecordOf({ metadata }: { metadata?: Metadata }): NoiseRecord | undefined {
  const record = metadata?.roundedToNoise;
  return isPlainObject(record) && typeof record.q === "number" ? (record as NoiseRecord) : undefined;
}

/** The axes along which the steps differ, if the array still has the shape that was rounded. */
export function axesOfSteps(header: { shape: Shape; metadata?: Metadata }): readonly unknown[] {
  const { shape, channelAxes } = asMap(noiseRecordOf(header));
  return Array.isArray(channelAxes) && String(shape) === String(header.shape) ? channelAxes : [];
}

/** For a part of the array, or its axes in another order. The largest error holds wherever a value goes. */
export function withoutChannelSteps(metadata: Metadata | undefined): Metadata | undefined {
  const { q, largestError, channelAxes } = asMap(noiseRecordOf({ metadata }));
  if (channelAxes === undefined) return metadata;
  return mergeMetadata(metadata, { roundedToNoise: { q, ...(largestError !== undefined && { largestError }) } });
}

/** For values that are changed again. All that stays true is that they were rounded. */
export function withoutNoiseBounds(metadata: Metadata | undefined): Metadata | undefined {
  const record = noiseRecordOf({ metadata });
  return record ? mergeMetadata(metadata, { roundedToNoise: { q: record.q } }) : metadata;
}

/** Follows a description of the array. */
export function describeNoiseRecord({ q, largestError }: NoiseRecord): string {
  const bound = largestError === undefined ? "" : `, each value by at most ${largestError}`;
  return `rounded to its noise with Q ${q}${bound}`;
}
