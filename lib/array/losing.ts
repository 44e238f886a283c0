// The one list of the options with which an output is not simply its input.

/**
 * `loses`: information is gone from the output, so it never replaces its input, and holds no original.
 * `rearranges`: the chosen array keeps every value, but the original cannot be kept beside it.
 * `reinterprets`: the input is read as something else, so it is never replaced. Its original can be kept.
 */
export type Effect = "loses" | "rearranges" | "reinterprets";

interface Change {
  effect: Effect;
  /** Follows "since" in a message. */
  reason: string;
}

const CHANGES = {
  slice: { effect: "loses", reason: "a slice is taken" },
  transpose: { effect: "rearranges", reason: "the axes are reversed" },
  pages: { effect: "rearranges", reason: "pages are chosen" },
  member: { effect: "rearranges", reason: "a member is chosen" },
  dtype: { effect: "loses", reason: "the values are cast" },
  decimals: { effect: "loses", reason: "the values are rounded" },
  step: { effect: "loses", reason: "the values are rounded" },
  noise: { effect: "loses", reason: "rounding to the noise is asked for" },
  integers: { effect: "loses", reason: "the values are written as integers" },
  valuesOnly: { effect: "rearranges", reason: "only the values are asked for" },
  metadata: { effect: "loses", reason: "the metadata is left out" },
  flat: { effect: "reinterprets", reason: "a layout for bare values is given" },
} as const satisfies Record<string, Change>;

export type ChangingOption = keyof typeof CHANGES;
export type ChangingOptions = { readonly [Name in ChangingOption]?: unknown };

/** `metadata` adds entries, and loses something only when it is `false`. */
function isGiven(name: ChangingOption, value: unknown): boolean {
  return name === "metadata" ? value === false : (value ?? false) !== false;
}

/** The first of the given options that has one of these effects. */
export function firstChange(
  options: ChangingOptions,
  ...effects: Effect[]
): (Change & { name: ChangingOption }) | undefined {
  const names = Object.keys(CHANGES) as ChangingOption[];
  const name = names.find((known) => effects.includes(CHANGES[known].effect) && isGiven(known, options[known]));
  return name && { name, ...CHANGES[name] };
}

/** Why the output may hold less than the input, and so must not replace it. */
export function whyLossy(options: ChangingOptions): string | undefined {
  return firstChange(options, "loses", "reinterprets")?.reason;
}

/** Why the output can hold neither the original nor the input's other arrays: they would keep what was left out. */
export function whyNoOriginal(options: ChangingOptions): string | undefined {
  return firstChange(options, "loses", "rearranges")?.reason;
}
