// The part of a page that shows an RA file: a picture, the facts, the addresses and the metadata.
import { asMap, hasEntries, type MetadataValue } from "../array/metadata.js";
import { describeNoiseRecord, noiseRecordOf } from "../array/noise/record.js";
import { findPlanes } from "../report/preview/planes.js";
import { dequantizeReader } from "../stream/transforms/values.js";
import { isGuessed } from "../stream/members.js";
import { tileShapeOf } from "../stream/reader.js";
import { drawable } from "./arrays.js";
import { encodePath } from "./exchange.js";
import { type Markup, markup } from "./markup.js";
import type { Stored } from "./shelf.js";
import { geometryOf } from "./zarr.js";

const MAX_SHOWN_VALUES = 3000;
const MAX_SHOWN_TEXT = 2000;
const MAX_SHOWN_MEMBERS = 50;

export function addressField(label: string, address: string): Markup {
  return markup`<div class="address"><span>${label}</span><input readonly aria-label="${label}" value="${address}"><button>Copy</button></div>`;
}

/** Leaves out those that have no value. */
export function factList(facts: Record<string, Markup | string | undefined | false>): Markup {
  return markup`<dl>${Object.entries(facts).map(([name, value]) => value && markup`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

const isFlat = (value: MetadataValue): boolean => typeof value !== "object" || value === null;

function metadataView(value: MetadataValue, room: { values: number }, depth = 0): Markup {
  if (isFlat(value) || (Array.isArray(value) && value.every(isFlat))) {
    const text = [value].flat().slice(0, MAX_SHOWN_TEXT).map(String).join(", ");
    return markup`${text.slice(0, MAX_SHOWN_TEXT).replaceAll("\r\n", "\n")}${text.length > MAX_SHOWN_TEXT && " …"}`;
  }
  const entries = Object.entries(value as object) as [string, MetadataValue][];
  // A long list must not crowd out the tags after it.
  const shown = entries.slice(0, Math.max(0, Math.min(room.values, depth > 1 ? 100 : Infinity)));
  room.values -= shown.length;
  const rows = shown.map(([key, item]) => markup`<dt>${key}</dt><dd>${metadataView(item, room, depth + 1)}</dd>`);
  const rest = shown.length < entries.length && markup`<dt>…</dt><dd>rawarray info prints the rest</dd>`;
  const list = markup`<dl>${rows}${rest}</dl>`;
  return depth > 1
    ? markup`<details><summary>${entries.length} ${entries.length === 1 ? "entry" : "entries"}</summary>${list}</details>`
    : list;
}

async function picture(stored: Stored, url: string, file?: string): Promise<Markup | undefined> {
  const array = await drawable(stored);
  if (!array) return undefined;
  const { metadata, shape } = array.header;
  const { count } = findPlanes(array.header);
  const frame = [metadata?.frames ?? asMap(metadata?.dicom).files].flat().indexOf(file ?? "");
  const plane = Math.floor(frame < 0 ? count / 2 : (frame * count) / shape[0]);
  const slider = markup`<label>Plane <input type="range" max="${count - 1}" value="${plane}" autocomplete="off"><output>${plane}</output></label>`;
  return markup`<figure><img alt="A preview, with its contrast stretched" src="${url}preview/${encodePath(stored.path)}?plane=${plane}">${count > 1 && slider}</figure>`;
}

/** `file` names the frame of a series that is shown first. */
export async function arraySection(stored: Stored, url: string, file?: string): Promise<Markup> {
  const { reader } = stored;
  if (isGuessed(reader)) return markup``;
  const { header } = dequantizeReader(reader);
  const { axes, scale = 1, offset = 0 } = await geometryOf(header);
  const steps = axes.flatMap(({ name, step, unit = "" }) =>
    step ? `${name} ${Number(step.toPrecision(5))} ${unit}`.trim() : [],
  );
  const rounding = noiseRecordOf(header);
  const isVarying = typeof scale !== "number" || typeof offset !== "number";
  const facts = factList({
    Type: header.dtype,
    Shape: header.shape.join(" × ") || "one value",
    Axes: axes.length > 1 && axes.map(({ name }) => name).join(", "),
    Spacing: steps.join(", "),
    Scale: isVarying
      ? "differs from slice to slice"
      : (scale !== 1 || offset !== 0) && `stored value × ${scale} ${offset < 0 ? "−" : "+"} ${Math.abs(offset)}`,
    Lossy: rounding && describeNoiseRecord(rounding),
    Tiles: tileShapeOf(reader)?.join(" × "),
    Codec: reader.storage?.codec,
    "RA file": stored.path,
  });
  const zarr = `${url}zarr/${encodePath(stored.path)}/`;
  const members = (reader.members ?? []).filter(({ name }) => name !== reader.member).slice(0, MAX_SHOWN_MEMBERS);
  const others = members.map(({ name }) =>
    addressField(name, `${zarr}members/${encodePath(name).replaceAll("/", "%2F")}/`),
  );
  const metadata = hasEntries(header.metadata) && metadataView(header.metadata, { values: MAX_SHOWN_VALUES });
  return markup`${addressField("Zarr", zarr)}
<h2>Array</h2><div class="array">${await picture(stored, url, file)}${facts}</div>
${others.length > 0 && markup`<h2>Further arrays, as Zarr</h2>${others}`}
${metadata && markup`<details class="metadata"${file !== undefined && " open"}><summary>Metadata</summary>${metadata}</details>`}`;
}
