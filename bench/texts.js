// Generated text of the kinds that lie around in a lab. Each function gives its next line.
import { gaussian, seededRandom } from "./kinds.js";

const pick = (random, choices) => choices[Math.floor(random() ** 2 * choices.length)];
const clock = (line) => new Date(1.7e12 + line * 1237).toISOString();
const CHANNELS = ["DAPI", "GFP", "mCherry", "Cy5", "Brightfield"];
const EVENTS = ["stage moved to", "autofocus settled at", "shutter opened for", "retrying the read of frame"];
const KEYWORDS = ["EXPTIME", "AIRMASS", "CRVAL1", "CRVAL2", "CCD-TEMP", "FOCUS", "GAIN"];

const LINES = {
  XML: (line, random) =>
    `<Plane TheC="${line % 5}" TheZ="${line % 35}" Name="${CHANNELS[line % 5]}" DeltaT="${(line * 0.31 + random() / 50).toFixed(3)}" Unit="s"/>`,
  JSON: (line, random) =>
    JSON.stringify({ cell: line, channel: pick(random, CHANNELS), area: Math.round(900 + 200 * gaussian(random)) }),
  log: (line, random) =>
    `${clock(line)} ${pick(random, ["INFO", "DEBUG", "WARN"])} ${pick(random, EVENTS)} ${Math.floor(random() * 2000)}`,
  "FITS cards": (line, random) =>
    `${KEYWORDS[line % 7].padEnd(8)}= ${((line % 7) * 40 + random()).toFixed(line % 5).padStart(20)} / at the start`.padEnd(
      79,
    ),
  "CSV table": (line, random) =>
    [line, (5 + gaussian(random)).toFixed(4), (100 + 30 * gaussian(random)).toFixed(2), pick(random, CHANNELS)].join(),
  spectra: (line, random) =>
    `${(100 + (line % 2400) * 0.482117).toFixed(4)}\t${(300 + 200 * Math.sin((line % 2400) / 90) ** 2 + 9 * gaussian(random)).toFixed(2)}`,
};

export const TEXT_KINDS = Object.keys(LINES);

export function generatedText(kind, length, seed = 1) {
  const random = seededRandom(seed);
  const text = Buffer.alloc(length);
  for (let line = 0, at = 0; at < length; line++) at += text.write(`${LINES[kind](line, random)}\n`, at, "latin1");
  return text;
}
