// Parsers for the values of flags.
import { type DType, isDType, NAMED_DTYPES } from "../array/dtype.js";
import { isPercent } from "../parity/percent.js";
import { wrongCall } from "./command.js";
import { nearest } from "../array/suggest.js";

type Parser<Value> = (text: string, flag: string) => Value;

export function wholeNumber(least = -Infinity): Parser<number> {
  return (text, flag) => {
    const value = /^[-+]?\d+$/.test(text) ? Number(text) : NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw wrongCall(`${flag} needs a whole number${least > -Infinity ? ` from ${least} up` : ""}, not "${text}"`);
  };
}

export function positiveNumber(text: string, flag: string): number {
  const value = Number(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw wrongCall(`${flag} needs a number above 0, not "${text}"`);
}

/** Takes 5 and 5%. */
export function percentage(text: string, flag: string): number {
  const value = /^[\d.]+%?$/.test(text) ? Number(text.replace("%", "")) : NaN;
  if (value === 0 || isPercent(value)) return value;
  throw wrongCall(`${flag} needs a percentage from 0.1 to 100, such as 5, or 0 for none; not "${text}"`);
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): Parser<Choice> {
  return (text, flag) => {
    const choice = choices.find((known) => known === text.toLowerCase());
    if (choice) return choice;
    const meant = nearest(text, choices);
    throw wrongCall(
      `${flag} cannot be "${text}"; ${meant ? `did you mean ${meant}? It is` : "use"} one of ${choices.join(", ")}`,
    );
  };
}

export function dtypeName(text: string, flag: string): DType {
  return isDType(text) ? text : oneOf(NAMED_DTYPES)(text, flag);
}

/** Takes 3,4 and 3x4, bare or in brackets. -1 stands for a length that follows from the rest. */
export function shapeList(text: string, flag: string): number[] {
  const bare = text.trim().replace(/^[[(](.*?),?[\])]$/, "$1");
  const lengths = bare === "" ? [] : bare.trim().split(/\s*[,x]\s*|\s+/i);
  if (lengths.every((length) => /^(\d+|-1)$/.test(length))) return lengths.map(Number);
  throw wrongCall(`${flag} needs lengths such as 100,512,512, not "${text}"`);
}

/** Takes 4096, 64k, 512M or 8GiB. The units are powers of 1024. */
export function amount(text: string, flag: string): number {
  const [, digits, unit] = /^(\d+(?:\.\d+)?)\s*([kmgtp]?)(?:i?b)?$/i.exec(text) ?? [];
  if (digits) return Math.floor(Number(digits) * 1024 ** (unit ? "kmgtp".indexOf(unit.toLowerCase()) + 1 : 0));
  throw wrongCall(`${flag} needs an amount such as 4096, 512M or 8G, not "${text}"`);
}
