import { basename } from "node:path";
import type { Progress } from "../stream/progress.js";
import { formatBytes, printable } from "./text.js";

const REDRAW_MS = 100;
const BAR_WIDTH = 20;
const ERASE_LINE = "\r\x1b[K";
/** With wrapping off, a line too long for the terminal is cut instead of scrolling it. */
const WRAP_OFF = "\x1b[?7l";
const WRAP_ON = "\x1b[?7h";

function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** One line on a terminal's stderr. It shows only once the work has taken a moment. */
export class ProgressBar {
  #drawnAt = Date.now();
  #passStartedAt = Date.now();
  #isShown = false;

  update({ stage, file, done, total }: Progress): void {
    const now = Date.now();
    if (done === 0) this.#passStartedAt = now;
    if (now - this.#drawnAt < REDRAW_MS) return;
    const { stderr } = process;
    if (!stderr.isTTY || process.env.TERM === "dumb") return;
    const share = total > 0 ? Math.min(1, done / total) : 1;
    const bar = "#".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
    const speed = (1000 * done) / Math.max(1, now - this.#passStartedAt);
    const pace = done > 0 ? `  ${formatBytes(speed)}/s, ${formatDuration((total - done) / speed)} left` : "";
    const amount = done > total ? formatBytes(done) : `[${bar}] ${Math.floor(100 * share)}%${pace}`;
    const line = `${stage} ${amount}  ${printable(basename(file))}`;
    stderr.write(`${ERASE_LINE}${WRAP_OFF}${line}${WRAP_ON}`);
    this.#drawnAt = now;
    this.#isShown = true;
  }

  clear(): void {
    if (this.#isShown) process.stderr.write(ERASE_LINE);
    this.#isShown = false;
  }
}
