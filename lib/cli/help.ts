import { FORMATS } from "../formats/all.js";
import type { Command, Flag } from "./command.js";
import { COMMANDS } from "./commands/index.js";

const WIDTH = 80;

function wrap(text: string, width: number): string[] {
  return text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
}

function table(rows: [string, string][]): string[] {
  const column = Math.max(...rows.map(([label]) => label.length)) + 2;
  return rows.flatMap(([label, text]) =>
    wrap(text, WIDTH - column - 2).map((line, index) => `  ${(index === 0 ? label : "").padEnd(column)}${line}`),
  );
}

function flagLabel(name: string, { short, value }: Flag): string {
  return `${short ? `-${short}, ` : "    "}--${name}${value ? ` ${value}` : ""}`;
}

export function commandHelp(name: string, command: Command): string[] {
  const flags = Object.entries({ ...command.flags, help: { short: "h", help: "Show this help." } });
  return [
    `Usage: rawarray ${name} ${command.arguments.join(" ")} [flags]`,
    ...command.description.split("\n").flatMap((paragraph) => ["", ...wrap(paragraph, WIDTH)]),
    "",
    "Examples:",
    ...command.examples.map((example) => `  ${example}`),
    "",
    "Flags:",
    ...table(flags.map(([flagName, flag]) => [flagLabel(flagName, flag), flag.help])),
  ];
}

export function mainHelp(): string[] {
  return [
    "Usage: rawarray COMMAND [arguments] [flags]",
    "",
    "Stores numeric arrays small, and gives every bit back.",
    "",
    "Commands:",
    ...table(Object.entries(COMMANDS).map(([name, { summary }]) => [name, summary])),
    "",
    "Examples:",
    "  rawarray pack scan.tif              archive it as scan.ra",
    "  rawarray unpack scan.ra -o back     get the very file back, as back/scan.tif",
    "  rawarray convert scan.ra scan.npy   get its values in another format",
    "",
    ...wrap(`An input is a path or an http(s) URL: ${FORMATS.map(({ title }) => title).join(", ")}.`, WIDTH),
    "Nothing is overwritten without --force.",
    "The exit code is 0 for success, 1 for bad or differing data, 2 for a wrong call.",
    "",
    'See "rawarray COMMAND --help" for its flags, and "rawarray --version".',
  ];
}
