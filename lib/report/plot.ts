import { isPackedCodec } from "../codecs/names.js";
import { type Label, nearestPoint, placeLabels, type Point, type Rectangle } from "./plot-labels.js";

/** Speeds are in bytes per second. */
export interface PlottedCodec {
  codec: string;
  ratio: number;
  encodeSpeed: number;
  decodeSpeed: number;
}

interface Axis {
  ticks: number[];
  /** From 0 at the first tick to 1 at the last. */
  share(value: number): number;
}

const WIDTH = 1000;
const HEIGHT = 520;
const PANEL = { y: 100, width: 440, height: 360 };
const COLOURS = { packed: "#0b62c4", other: "#6b7480", text: "#1d232b", grid: "#e4e7eb" };
const LONGEST_TITLE = 90;

/** Also replaces the characters that XML cannot hold at all. */
function escapeXml(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd").replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function element(name: string, attributes: Record<string, string | number>, content?: string): string {
  const written = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${typeof value === "number" ? Number(value.toFixed(1)) : value}"`,
  );
  return `<${name}${written.join("")}${content === undefined ? "/>" : `>${escapeXml(content)}</${name}>`}`;
}

const line = (from: Point, to: Point, stroke: string): string =>
  element("line", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, stroke });

function logAxis(values: number[]): Axis {
  const low = Math.floor(Math.log10(Math.min(...values) / 1.1));
  const high = Math.ceil(Math.log10(Math.max(...values) * 1.1));
  const ticks = Array.from({ length: high - low + 1 }, (_, step) => 10 ** (low + step));
  return { ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
}

function linearAxis(values: number[]): Axis {
  const top = 1.06 * Math.max(...values);
  const unit = 10 ** Math.floor(Math.log10(top / 7));
  const step = unit * ([1, 2, 5].find((times) => times * unit * 7 >= top) ?? 10);
  const count = Math.ceil(top / step);
  return {
    ticks: Array.from({ length: count + 1 }, (_, tick) => tick * step),
    share: (value) => value / (count * step),
  };
}

const tickText = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

function mark(point: Point & { name: string }, label: Label): string[] {
  const isPacked = isPackedCodec(point.name);
  const fill = isPacked ? COLOURS.packed : COLOURS.other;
  const side = label.x > point.x ? 0 : label.x + label.width < point.x ? 2 : 1;
  const text = {
    x: label.x + (side * label.width) / 2,
    y: label.y + label.height - 3.5,
    "text-anchor": ["start", "middle", "end"][side],
    ...(isPacked && { fill, "font-weight": "bold" }),
  };
  return [
    ...(label.isFar ? [line(point, nearestPoint(label, point), fill)] : []),
    element("circle", { cx: point.x, cy: point.y, r: isPacked ? 5.5 : 4, fill, stroke: "#fff" }),
    element("text", text, point.name),
  ];
}

function panel(
  frame: Rectangle,
  heading: string,
  across: Axis,
  up: Axis,
  values: (Point & { name: string })[],
): string[] {
  const left = frame.x;
  const right = frame.x + frame.width;
  const top = frame.y;
  const bottom = frame.y + frame.height;
  const xOf = (speed: number): number => left + across.share(speed) * frame.width;
  const yOf = (ratio: number): number => bottom - up.share(ratio) * frame.height;
  const points = values.map(({ name, x, y }) => ({ name, x: xOf(x), y: yOf(y) }));
  const labels = placeLabels(points, frame);
  const tick = (x: number, y: number, anchor: string, value: number): string =>
    element("text", { x, y, "text-anchor": anchor, fill: COLOURS.other }, tickText(value));
  return [
    element("text", { x: left, y: top - 12, "font-size": 14, "font-weight": "bold" }, heading),
    ...across.ticks.flatMap((speed) => [
      line({ x: xOf(speed), y: top }, { x: xOf(speed), y: bottom }, COLOURS.grid),
      tick(xOf(speed), bottom + 18, speed === across.ticks.at(-1) ? "end" : "middle", speed),
    ]),
    ...up.ticks.flatMap((ratio) => [
      line({ x: left, y: yOf(ratio) }, { x: right, y: yOf(ratio) }, COLOURS.grid),
      tick(left - 6, yOf(ratio) + 4, "end", ratio),
    ]),
    element(
      "text",
      { x: (left + right) / 2, y: bottom + 42, "text-anchor": "middle" },
      `${heading} speed (MB/s, log scale)`,
    ),
    ...points.flatMap((point, index) => mark(point, labels[index])),
  ];
}

/** An SVG picture of compression ratio against encoding speed, and against decoding speed. */
export function plotCodecs(codecs: readonly PlottedCodec[], title: string, subtitle: string): string {
  const ratios = codecs.map(({ ratio }) => ratio);
  const isWide = Math.max(...ratios) > 30 * Math.min(...ratios);
  const up = isWide ? logAxis(ratios) : linearAxis(ratios);
  const across = logAxis(codecs.flatMap(({ encodeSpeed, decodeSpeed }) => [encodeSpeed / 1e6, decodeSpeed / 1e6]));
  const margin = 7 * Math.max(...up.ticks.map((ratio) => tickText(ratio).length));
  // The packed codecs come first, so that their names get the best places.
  const ordered = codecs.toSorted((a, b) => Number(isPackedCodec(b.codec)) - Number(isPackedCodec(a.codec)));
  const panelOf = (x: number, heading: string, speed: "encodeSpeed" | "decodeSpeed"): string[] => {
    const values = ordered.map((entry) => ({ name: entry.codec, x: entry[speed] / 1e6, y: entry.ratio }));
    return panel({ ...PANEL, x: x + margin, width: PANEL.width - margin }, heading, across, up, values);
  };
  const shownTitle = title.length > LONGEST_TITLE ? `…${title.slice(-LONGEST_TITLE)}` : title;
  const upright = { transform: `translate(28 ${PANEL.y + PANEL.height / 2}) rotate(-90)`, "text-anchor": "middle" };
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}"`,
    ` role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="${COLOURS.text}">`,
    element("title", {}, `Compression ratio against speed: ${title}`),
    element("rect", { width: WIDTH, height: HEIGHT, fill: "#fff" }),
    element("text", { x: 18, y: 32, "font-size": 17, "font-weight": "bold" }, shownTitle),
    element(
      "text",
      { x: 18, y: 53, fill: COLOURS.other },
      `${subtitle} Best is up (smaller files) and to the right (faster).`,
    ),
    element("text", upright, `Compression ratio${isWide ? " (log scale)" : ""}`),
    ...panelOf(50, "Encoding", "encodeSpeed"),
    ...panelOf(535, "Decoding", "decodeSpeed"),
    "</svg>\n",
  ].join("\n");
}
