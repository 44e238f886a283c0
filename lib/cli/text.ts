export { counted, formatBytes, printable } from "../report/text.js";

/** The library's messages name an option beside its flag, or alone. Here they name just the flag. */
export function inTermsOfFlags(message: string): string {
  return message
    .replace(/(--[a-z-]+(?: \d+)?|-r) \([a-zA-Z]+(: [^()]+)?\)/g, "$1")
    .replace(/raise (max[A-Z]\w+)$/, "raise it with --limit $1=N");
}
