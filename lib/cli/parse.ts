import { parseArgs } from "node:util";
import { type Command, type Flags, type FlagValues, wrongCall } from "./command.js";
import { nearest } from "../array/suggest.js";
import { expandWildcards } from "./wildcards.js";

export interface Call {
  args: string[];
  flags: FlagValues<Flags>;
}

interface GivenFlag {
  name: string;
  rawName: string;
  value?: string;
  inlineValue?: boolean;
}

/** What other programs call some of our flags. */
const OTHER_NAMES = new Map([
  ["overwrite", "force"],
  ["out", "output"],
  ["level", "codec"],
  ["compression", "codec"],
  ["jobs", "threads"],
]);

function unknownFlag({ name, rawName }: GivenFlag, flags: Flags): Error {
  if (name === "o" || name === "output") return wrongCall(`this command has no ${rawName}; give only its arguments`);
  const meant = nearest(OTHER_NAMES.get(name) ?? name, Object.keys(flags));
  return wrongCall(`unknown flag ${rawName}${meant ? `; did you mean --${meant}?` : ""}`);
}

function valueOf(given: GivenFlag, flags: Flags): unknown {
  const { name, rawName, value, inlineValue } = given;
  if (!Object.hasOwn(flags, name)) throw unknownFlag(given, flags);
  const flag = flags[name];
  if (flag.value === undefined) {
    if (value !== undefined) throw wrongCall(`${rawName} takes no value`);
    return true;
  }
  // A value may start with a minus sign, as in "--slice -1", but may not look like the next flag.
  if (!value || (!inlineValue && /^--?[a-z]/i.test(value))) throw wrongCall(`${rawName} needs a value: ${flag.value}`);
  return flag.parse ? flag.parse(value, `--${name}`) : value;
}

function checkCount(args: string[], { arguments: names, flags }: Command): void {
  const required = names.filter((name) => !name.startsWith("["));
  if (args.length < required.length) throw wrongCall(`missing ${required.slice(args.length).join(" and ")}`);
  if (args.length > names.length && !names.some((name) => name.includes("..."))) {
    const hint = "output" in flags ? "; to name the output, write -o before it" : "";
    throw wrongCall(`expected only ${names.join(" and ")}, and also got "${args[names.length]}"${hint}`);
  }
  if (args.includes("")) throw wrongCall("an argument is empty");
}

export function parseCall(words: string[], command: Command): Call {
  const options = Object.fromEntries(
    Object.entries(command.flags).map(([name, { value, short }]) => [
      name,
      { type: value === undefined ? ("boolean" as const) : ("string" as const), ...(short && { short }) },
    ]),
  );
  // No flag starts with a digit, so a word such as "-1,512" is hidden from the parser and taken as it stands.
  const masked = words.map((word) => (/^-[\d.]/.test(word) ? "number" : word));
  const { tokens } = parseArgs({ args: masked, options, strict: false, tokens: true });
  const given = tokens.flatMap((token) => (token.kind === "positional" ? [words[token.index]] : []));
  const positionals = process.platform === "win32" ? given.flatMap(expandWildcards) : given;
  const flags: Record<string, unknown> = {};
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const value = valueOf(
      token.inlineValue === false ? { ...token, value: words[token.index + 1] } : token,
      command.flags,
    );
    const earlier = flags[token.name];
    if (command.flags[token.name].repeats) flags[token.name] = [...((earlier ?? []) as unknown[]), value];
    else if (earlier !== undefined && earlier !== value) throw wrongCall(`--${token.name} is given twice`);
    else flags[token.name] = value;
  }
  checkCount(positionals, command);
  return { args: positionals, flags: flags as Call["flags"] };
}
