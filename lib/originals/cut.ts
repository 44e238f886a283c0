// Cuts files into parts: boxes of values, and every other byte as it is.
import { encodeFields } from "../array/fields.js";
import { sum } from "../array/lists.js";
import type { Box } from "../array/selecting/box.js";
import { sameBytes } from "../array/bytes.js";
import { throwIfAborted } from "../array/errors.js";
import { withReadAhead } from "../io/read-ahead.js";
import { type ByteSource, readBytes, streamBytes } from "../io/source.js";
import type { Run } from "../stream/runs.js";
import { type Compressed, extentsBetween, type Stretch } from "./compressed.js";
import type { Study } from "./compressors/compressor.js";
import { type Form, FormMaker, MAX_FORM_BYTES, rowsOf } from "./form.js";
import { PART, zigzag } from "./parts.js";
import { asCompressed, Coverage, type Plan } from "./plan.js";
import { formOf, splitForm } from "./split.js";
import type { MemberValues } from "./values.js";

type Parts = AsyncGenerator<Uint8Array, number>;
/** Those of the stream whose content is being cut. */
type HintsUpTo = NonNullable<Study["hintsUpTo"]>;

const READ_AHEAD_BYTES = 2 ** 16;
const HINTED_BYTES = 2 ** 22;
const NOTHING = new Uint8Array(0);

async function* hintParts(hints: HintsUpTo, end: number): AsyncGenerator<Uint8Array> {
  for await (const more of hints(end)) yield encodeFields([PART.hints, more]);
}

async function* asTheyAre(
  source: ByteSource,
  start: number,
  end: number,
  hints?: HintsUpTo,
): AsyncGenerator<Uint8Array> {
  // A restorer holds the hints for a whole part.
  const step = hints ? HINTED_BYTES : Infinity;
  for (let from = start; from < end; from += step) {
    const to = Math.min(end, from + step);
    if (hints) yield* hintParts(hints, to);
    yield encodeFields([PART.bytes, to - from]);
    yield* streamBytes(source, from, to);
  }
}

/** Changes `made` into what turns it into `found`. */
function patchFor(made: Uint8Array, found: Uint8Array): Uint8Array {
  if (sameBytes(made, found)) return NOTHING;
  for (let at = 0; at < made.length; at++) made[at] ^= found[at];
  return made.subarray(0, made.findLastIndex((byte) => byte !== 0) + 1);
}

const flawsIn = (patch: Uint8Array): number => patch.reduce((count, byte) => count + Number(byte !== 0), 0);

/** Unused bits most often hold the sign, as they do in the values. */
function fittedForm(given: Form, patchOf: (form: Form) => Uint8Array): { form: Form; patch: Uint8Array } {
  const form = { ...given, usedBits: undefined };
  const patch = patchOf(form);
  if (!given.usedBits || patch.length === 0) return { form, patch };
  const masked = patchOf(given);
  return flawsIn(masked) < flawsIn(patch) ? { form: given, patch: masked } : { form, patch };
}

/** Cuts the files of one input, one after another. */
export class Cutter {
  /** A form and a start are given only as they change. */
  #form = "";
  #start: Box["start"] = [];
  readonly shown: Coverage;

  constructor(
    private readonly plan: Plan,
    private readonly values: MemberValues,
    private readonly signal?: AbortSignal,
  ) {
    this.shown = new Coverage(plan.arrays);
  }

  file(source: ByteSource, stretches: Iterable<Stretch> = []): AsyncGenerator<Uint8Array> {
    // Bare values are not read, and compressed ones are read several times over.
    const [first] = stretches;
    const isAllRead = first && (!("recipe" in first) || first.recipe.compression);
    return this.#cut(withReadAhead(source, isAllRead ? 16 * READ_AHEAD_BYTES : READ_AHEAD_BYTES), stretches);
  }

  async *#cut(source: ByteSource, stretches: Iterable<Stretch>, hints?: HintsUpTo): AsyncGenerator<Uint8Array> {
    const maker = new FormMaker();
    let done = 0;
    for (const given of stretches) {
      throwIfAborted(this.signal, source.name);
      const isRun = "recipe" in given;
      if (given.position < done || (isRun && given.position + given.length > source.size)) continue;
      const stretch = isRun && given.recipe.compression ? asCompressed(given, this.plan.dtypeOf(given.member)) : given;
      if (done < stretch.position) yield* asTheyAre(source, done, stretch.position, hints);
      done = yield* "recipe" in stretch
        ? this.#bare(source, stretch, maker, hints)
        : this.#compressed(source, stretch, hints);
    }
    if (done < source.size) yield* asTheyAre(source, done, source.size, hints);
    if (hints) yield* hintParts(hints, Infinity);
    yield encodeFields([PART.end]);
  }

  /** Gives the position after the run. Where the values decide every byte, nothing is read. */
  async *#bare(source: ByteSource, run: Run, maker: FormMaker, hints?: HintsUpTo): Parts {
    const dtype = this.plan.dtypeOf(run.member);
    let { position } = run;
    for (const [given, start] of splitForm(formOf(run, dtype), run.box.start, dtype)) {
      const { rows, rowBytes } = rowsOf(given, dtype);
      let form = given;
      let patch: Uint8Array = NOTHING;
      const mayDiffer = form.padded || form.bits || run.recipe.mayDiffer;
      const hasFilters = form.predictor === "png";
      const found = mayDiffer || hasFilters ? await readBytes(source, position, rows * rowBytes) : NOTHING;
      const filters = Uint8Array.from({ length: hasFilters ? rows : 0 }, (_, row) => found[row * rowBytes]);
      if (mayDiffer) {
        const values = await (await this.values.of(run.member)).read({ start, shape: form.shape });
        const ownValues = (): Uint8Array => (given.usedBits ? values.slice() : values);
        ({ form, patch } = fittedForm(given, (each) =>
          patchFor(maker.bytesOf(ownValues(), each, dtype, filters), found),
        ));
      }
      position += rows * rowBytes;
      if (hints) yield* hintParts(hints, position);
      yield encodeFields([...this.#placeOf(form, start), filters, patch]);
    }
    this.shown.add(run);
    return position;
  }

  #placeOf(form: Form, start: Box["start"]): (number | Uint8Array)[] {
    const text = JSON.stringify(form);
    const announcement = text === this.#form ? [] : [PART.form, new TextEncoder().encode(text)];
    const steps = start.map((index, axis) => zigzag(index - (this.#start[axis] ?? 0)));
    this.#form = text;
    this.#start = start;
    return [...announcement, PART.values, ...steps];
  }

  /** Gives the position after what can be made again, which may be nothing. */
  async *#compressed(source: ByteSource, compressed: Compressed, hints?: HintsUpTo): Parts {
    const study = await this.plan.student.study(source, compressed);
    if (!study) return compressed.position;
    try {
      const extents = extentsBetween(compressed.extents, 0, study.length);
      const ends = extents.map(({ position, length }) => position + length);
      const gaps = extents.slice(1).map(({ position }, number) => position - ends[number]);
      const areGapsSmall = gaps.every((gap) => gap >= 0) && sum(gaps) < MAX_FORM_BYTES / 2;
      if (extents.length === 0 || !areGapsSmall || study.hints.length > MAX_FORM_BYTES) return compressed.position;
      const { method, isBitReversed = false, inner } = compressed;
      if (hints) yield* hintParts(hints, ends[ends.length - 1]);
      yield encodeFields([PART.compressed, method, Number(isBitReversed), study.hints, study.length, gaps.length]);
      for (const [number, gap] of gaps.entries())
        yield encodeFields([extents[number].length, await readBytes(source, ends[number], gap)]);
      yield* this.#cut(study.content, inner, study.hintsUpTo);
      return ends[ends.length - 1];
    } finally {
      await study.content.close();
    }
  }
}
