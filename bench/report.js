// The benchmark's output is Markdown.

const targets = [];

/** Three significant digits, and never an exponent. */
export const figure = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: value < 1000 ? 3 : 4 });
export const speed = (bytes, seconds) => figure(bytes / 1e6 / seconds);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const geometricMean = (values) => Math.exp(sum(values.map(Math.log)) / values.length);

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

export function heading(title, method) {
  console.log(`\n## ${title}\n\n${method}`);
}

export function table(header, rows) {
  const cells = [header, ...rows].map((row) => row.map((cell) => (typeof cell === "number" ? figure(cell) : cell)));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const rule = widths.map((width, column) => (column === 0 ? "" : ":").padStart(width, "-"));
  console.log();
  for (const row of cells.toSpliced(1, 0, rule)) {
    console.log(`| ${row.map((cell, column) => cell[column ? "padStart" : "padEnd"](widths[column])).join(" | ")} |`);
  }
}

function addTarget(what, goal, measured, unit, isMet) {
  const shown = measured.toLocaleString("en-US", { maximumSignificantDigits: 4 });
  targets.push([what, goal + unit, shown + unit, isMet ? "yes" : "**no**"]);
}

export const atLeast = (what, measured, goal, unit = "") =>
  addTarget(what, `at least ${goal.toLocaleString("en-US")}`, measured, unit, measured >= goal);
export const atMost = (what, measured, goal, unit = "") =>
  addTarget(what, `at most ${goal.toLocaleString("en-US")}`, measured, unit, measured <= goal);

export function printTargets() {
  heading("Targets", `${targets.filter((target) => target[3] === "yes").length} of ${targets.length} are met.`);
  table(["what", "target", "measured", "met"], targets);
}
