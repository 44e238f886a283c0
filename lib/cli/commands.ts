import type { Command } from "./command.js";

interface Listing {
  summary: string;
  load(): Promise<{ default: Command }>;
}

/** A command is loaded only when it is called, so that the quick ones start quickly. */
export const COMMANDS: Record<string, Listing> = {
  convert: { summary: "Write an array in another format, codec, dtype or order.", load: () => import("./convert.js") },
};
