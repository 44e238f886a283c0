// Rounding to the noise takes two passes over the values: one to survey them, and one to round them.
import { type DType, dtypeInfo, itemSizeOf } from "../dtype.js";
import { RawArrayError } from "../errors.js";
import { mergeMetadata } from "../metadata.js";
import type { ArrayHeader } from "../ndarray.js";
import { elementCount } from "../shape.js";
import { batchesOf, describeIndex, isNumeric, numbersFromBytes } from "../values/numbers.js";
import type { NoiseOptions } from "../values/precision.js";
import { chooseRounding, LARGEST_UNBIASED_Q, type Outcome } from "./choose.js";
import { type NoiseChannel, type NoiseRecord, noiseRecordOf } from "./record.js";
import { Survey } from "./survey.js";

export interface RoundingOptions extends NoiseOptions {
  noise: number;
  /** What the tags of the array's format say: the value that marks a gap, and whether values are numbers of colours. */
  noData?: number;
  hasPalette?: boolean;
  onWarning?: (message: string) => void;
}

function* batchesIn(block: Uint8Array, dtype: DType): Generator<[offset: number, values: Float64Array]> {
  const itemSize = itemSizeOf(dtype);
  for (const [start, end] of batchesOf(block.length / itemSize))
    yield [start, numbersFromBytes(dtype, block.subarray(start * itemSize, end * itemSize))];
}

/** What rules rounding out before any value is seen. */
function obstacleIn(header: ArrayHeader, { hasPalette }: RoundingOptions): string | undefined {
  const { dtype, shape, quantization } = header;
  if (noiseRecordOf(header)) return "it is already rounded to its noise";
  if (quantization) return "it is already rounded to steps";
  if (hasPalette) return "its values are labels for the colours of a palette";
  if (elementCount(shape) === 0) return "it has no values";
  const isReal = isNumeric(dtype) && ["int", "uint", "float"].includes(dtypeInfo(dtype).kind);
  return isReal ? undefined : `${dtype} values have no noise that can be measured`;
}

export class NoiseRounding {
  /** Absent if nothing is to be rounded. It is known after `decide`. */
  record?: NoiseRecord;
  readonly #survey?: Survey;
  #outcomes: Outcome[];

  constructor(
    private readonly input: ArrayHeader,
    private readonly options: RoundingOptions,
  ) {
    const obstacle = obstacleIn(input, options);
    this.#outcomes = obstacle ? [obstacle] : [];
    if (!obstacle) this.#survey = new Survey(input.shape, options.noData);
  }

  get needsSurvey(): boolean {
    return this.#survey !== undefined;
  }

  /** Takes the next block of the first pass. */
  survey(block: Uint8Array): void {
    if (this.#survey) for (const [, values] of batchesIn(block, this.input.dtype)) this.#survey.add(values);
  }

  /** Ends the first pass, and says what stays lossless. Gives the header of the result. */
  decide(): ArrayHeader {
    const { input } = this;
    const { noise: q, camera, onWarning } = this.options;
    if (this.#survey) this.#outcomes = chooseRounding(this.#survey, { dtype: input.dtype, q, camera, onWarning });
    const outcomes = this.#outcomes;
    const reasons = new Set(outcomes.filter((outcome) => typeof outcome === "string"));
    if (!this.#survey || outcomes.every((outcome) => typeof outcome === "string")) {
      onWarning?.(`no value is rounded, since ${[...reasons].join(", or ")}`);
      return input;
    }
    const { channelAxes } = this.#survey.layout;
    for (const reason of reasons) {
      const numbers = [...outcomes.keys()].filter((channel) => outcomes[channel] === reason);
      const which = numbers.length > 1 ? `channels ${numbers.join(", ")} are` : `channel ${numbers[0]} is`;
      onWarning?.(`${which} not rounded, since ${reason}`);
    }
    if (q > LARGEST_UNBIASED_Q)
      onWarning?.(`steps of over ${LARGEST_UNBIASED_Q} times the noise bias means, and can hide what is faint`);
    const areAlike = new Set(outcomes).size === 1;
    const channels = (areAlike ? [outcomes[0]] : outcomes).map((outcome): NoiseChannel =>
      typeof outcome === "string" ? { lossless: outcome } : { steps: outcome.bands() },
    );
    const errors = channels.flatMap((channel) =>
      "steps" in channel ? channel.steps.map((band) => band.largestError) : [],
    );
    const largestError = errors.reduce((a, b) => Math.max(a, b), 0);
    this.record = { q, largestError, ...(!areAlike && { shape: [...input.shape], channelAxes }), channels };
    return { ...input, metadata: mergeMetadata(input.metadata, { roundedToNoise: this.record }) };
  }

  /** A rounded copy of the block that starts at position `start`. A value that stays keeps its very bits. */
  round(block: Uint8Array, start: number): Uint8Array {
    if (!this.#survey || !this.record) return block;
    const { layout } = this.#survey;
    const itemSize = itemSizeOf(this.input.dtype);
    const rounded = new Uint8Array(block);
    for (const [offset, values] of batchesIn(block, this.input.dtype)) {
      for (const { channel, first, end } of layout.stretches(start + offset, values.length)) {
        const levels = this.#outcomes[channel];
        if (typeof levels === "string") continue;
        for (let index = first; index < end; index += layout.depth) {
          const level = levels.levelFor(values[index], start + offset + index);
          for (let byte = 0; level >= 0 && byte < itemSize; byte++)
            rounded[(offset + index) * itemSize + byte] = levels.bytes[level * itemSize + byte];
        }
      }
    }
    return rounded;
  }

  /** Fails unless each value of `found` is as close to its original as the record says. */
  checkBounds(original: Uint8Array, found: Uint8Array, start: number, file: string): void {
    if (!this.#survey || !this.record?.channels) return;
    const { layout } = this.#survey;
    const { channels } = this.record;
    const { dtype, shape } = this.input;
    const before = numbersFromBytes(dtype, original);
    const after = numbersFromBytes(dtype, found);
    for (const { channel, first, end } of layout.stretches(start, before.length)) {
      const entry = channels[channel % channels.length];
      const bands = "steps" in entry ? entry.steps : [];
      for (let index = first; index < end; index += layout.depth) {
        const value = after[index];
        if (Object.is(value, before[index])) continue;
        let at = 0;
        while (at < bands.length && value > bands[at].to) at++;
        if (at < bands.length && value >= bands[at].from && Math.abs(value - before[index]) <= bands[at].largestError)
          continue;
        const fault = `${before[index]} at ${describeIndex(index, { shape, start })} was read back as ${value}`;
        const message = `${fault}, which is outside the recorded bound, so it was not kept; the input may have changed`;
        throw new RawArrayError("MISMATCH", message, { file });
      }
    }
  }
}

/** Both passes, for values in memory. */
export function roundToNoise(
  header: ArrayHeader,
  bytes: Uint8Array,
  options: RoundingOptions,
): { header: ArrayHeader; bytes: Uint8Array } {
  const rounding = new NoiseRounding(header, options);
  rounding.survey(bytes);
  return { header: rounding.decide(), bytes: rounding.round(bytes, 0) };
}
