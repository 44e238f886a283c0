// An RA file as a group of Zarr version 2, with OME-NGFF 0.4's description. Nothing is copied: a chunk is a tile.
import { type DType, dtypeInfo, itemSizeOf } from "../array/dtype.js";
import type { ArrayHeader } from "../array/ndarray.js";
import { fieldBytes } from "../array/records.js";
import { byteLengthOf, sameShape, type Shape } from "../array/shape.js";
import { castBlock } from "../array/values/cast.js";
import { chooseTileShape } from "../codecs/tiling.js";
import { FORMATS } from "../formats/all.js";
import type { Axis, Geometry } from "../formats/format.js";
import { formatDescr } from "../formats/npy/descr.js";
import { taggedGeometry } from "../formats/tags.js";
import { FormMaker } from "../originals/form.js";
import { findPlanes } from "../report/preview/planes.js";
import { type ArrayReader, tileShapeOf } from "../stream/reader.js";
import { dequantizeReader } from "../stream/transforms/values.js";

/** OME-NGFF allows these axes, in this order. */
const OME_AXES = ["t", "c", "z", "y", "x"];
/** NumPy lacks the one, and the other holds all its values. */
const WIDER: Partial<Record<DType, DType>> = { bfloat16: "float32", complex32: "complex64" };

export type NamedAxis = Axis & { name: string };

export async function geometryOf(header: ArrayHeader): Promise<Geometry & { axes: NamedAxis[] }> {
  const { shape } = header;
  const { axes: told = [], ...values } = await taggedGeometry(FORMATS, header);
  const hasSamples = shape.length > 2 && shape.at(-1) !== 1 && findPlanes(header).samples > 1;
  const known = told.length > 0 && told.length <= shape.length ? told : hasSamples ? [{}, {}, { name: "c" }] : [];
  const given: Axis[] = shape.map((_, axis) => known[axis - shape.length + known.length] ?? {});
  // Of two axes with one name, such as channels and a colour's samples, the later keeps it.
  const names = given.map(({ name }, axis) =>
    given.slice(axis + 1).some((later) => later.name === name) ? undefined : name,
  );
  const open = [...names.keys()].filter((axis) => !names[axis]).reverse();
  const free = ["x", "y", "z", "t", "c"].filter((name) => !names.includes(name)).slice(0, open.length);
  const guesses = OME_AXES.filter((name) => free.includes(name)).reverse();
  open.forEach((axis, place) => (names[axis] = given[axis].name ? undefined : guesses[place]));
  return { ...values, axes: given.map((axis, place) => ({ ...axis, name: names[place] ?? `axis${place}` })) };
}

/** A type that NumPy lacks is served as bytes. */
function typeOf(dtype: DType, fields: ArrayHeader["fields"] = []): unknown {
  const sorted = fields.toSorted((a, b) => a.offset - b.offset);
  const ends = [0, ...sorted.map((field) => field.offset + fieldBytes(field))];
  const hasNoGaps = [...sorted.map(({ offset }) => offset), itemSizeOf(dtype)].every((at, place) => at === ends[place]);
  if (hasNoGaps) return sorted.map(({ name, dtype, shape }) => [name, typeOf(dtype), ...(shape ? [shape] : [])]);
  return formatDescr(dtype)?.slice(1, -1) ?? `|V${itemSizeOf(dtype)}`;
}

class ZarrArray {
  readonly #reader: ArrayReader;
  readonly #dtype: DType;
  readonly #tile: Shape;

  /** `order` has the stored axes in the order in which they are served. */
  constructor(
    stored: ArrayReader,
    readonly attributes: object,
    private readonly order = [...stored.header.shape.keys()],
  ) {
    this.#reader = dequantizeReader(stored);
    const { dtype, shape } = this.#reader.header;
    this.#dtype = WIDER[dtype] ?? dtype;
    this.#tile = tileShapeOf(stored) ?? chooseTileShape(dtype, shape);
  }

  get chunkBytes(): number {
    return byteLengthOf({ dtype: this.#dtype, shape: this.#tile });
  }

  get description(): object {
    const { shape, fields } = this.#reader.header;
    return {
      zarr_format: 2,
      shape: this.order.map((axis) => shape[axis]),
      chunks: this.order.map((axis) => this.#tile[axis]),
      dtype: typeOf(this.#dtype, fields),
      order: "C",
      compressor: null,
      filters: null,
      // With any other, xarray takes the values that equal it for missing.
      fill_value: null,
      dimension_separator: "/",
    };
  }

  /** Gives what reads the chunk with this key, if there is one. Those at an edge are filled up with zeros. */
  chunk(key: string): (() => Promise<Uint8Array>) | undefined {
    const { dtype, shape: whole } = this.#reader.header;
    const indices = key.split(/[/.]/).map((text) => (/^(0|[1-9]\d*)$/.test(text) ? Number(text) : NaN));
    const start = whole.map((_, axis) => indices[this.order.indexOf(axis)] * this.#tile[axis]);
    const shape = whole.map((length, axis) => Math.min(this.#tile[axis], length - start[axis]));
    const exists =
      whole.length === 0 ? key === "0" : indices.length === whole.length && shape.every((each) => each > 0);
    const form = { shape, padded: sameShape(shape, this.#tile) ? undefined : this.#tile, axes: this.order };
    const read = async (): Promise<Uint8Array> => {
      const values = await this.#reader.readBox({ start, shape });
      const served = dtype === this.#dtype ? values : castBlock(values, dtype, this.#dtype);
      return new FormMaker().bytesOf(served, form, this.#dtype, new Uint8Array(0));
    };
    return exists ? read : undefined;
  }
}

/** By the conventions of NetCDF's CF, which xarray and GDAL follow. They have no word for a scale that varies. */
function scalingOf({ scale = 1, offset = 0 }: Geometry): object {
  if (typeof scale !== "number" || typeof offset !== "number") return { slice_scale: scale, slice_offset: offset };
  return scale === 1 && offset === 0 ? {} : { scale_factor: scale, add_offset: offset };
}

export class ZarrGroup {
  readonly arrays = new Map<string, ZarrArray>();
  #attributes: object = {};

  /** `levels` are the same picture at smaller sizes, the largest first. */
  static async of(reader: ArrayReader, levels: readonly ArrayReader[], name: string): Promise<ZarrGroup> {
    const group = new ZarrGroup();
    const { header } = dequantizeReader(reader);
    const { axes, ...values } = await geometryOf(header);
    const order = OME_AXES.map((each) => axes.findIndex((axis) => axis.name === each)).filter((axis) => axis >= 0);
    const { kind, opaque } = dtypeInfo(header.dtype);
    const isImage = axes.length > 1 && order.length === axes.length && !opaque && kind !== "complex" && !reader.indices;
    const datasets = [reader, ...levels].map((level, number) => {
      const { shape } = level.header;
      // xarray wants one length for each name within a group.
      const names = axes.map(({ name }, axis) => (shape[axis] === header.shape[axis] ? name : `${name}${number}`));
      const add = (path: string, served: number[]): string => {
        const attributes = { _ARRAY_DIMENSIONS: served.map((axis) => names[axis]), ...scalingOf(values) };
        group.arrays.set(path, new ZarrArray(level, attributes, served));
        return path;
      };
      const plain = add(String(number), [...axes.keys()]);
      const path = !isImage || order.every((axis, place) => axis === place) ? plain : add(`ome${number}`, order);
      const scale = order.map((axis) => (axes[axis].step ?? 1) * (header.shape[axis] / shape[axis] || 1));
      return { path, coordinateTransformations: [{ type: "scale", scale }] };
    });
    const described = order.map((axis) => {
      const { name, unit } = axes[axis];
      return { name, type: name === "t" ? "time" : name === "c" ? "channel" : "space", unit };
    });
    if (isImage) group.#attributes = { multiscales: [{ version: "0.4", name, axes: described, datasets }] };
    if (reader.indices)
      group.arrays.set("indices", new ZarrArray(reader.indices, { _ARRAY_DIMENSIONS: ["subarray", "bound"] }));
    return group;
  }

  /** All its JSON files, by their paths. */
  get documents(): Map<string, object> {
    const documents = new Map<string, object>().set(".zgroup", { zarr_format: 2 }).set(".zattrs", this.#attributes);
    for (const [path, { description, attributes }] of this.arrays)
      documents.set(`${path}/.zarray`, description).set(`${path}/.zattrs`, attributes);
    return documents.set(".zmetadata", { zarr_consolidated_format: 1, metadata: Object.fromEntries(documents) });
  }
}
