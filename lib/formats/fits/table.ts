// The cells of a binary table, as far as compressed images need them.
import { dataViewOf } from "../../array/bytes.js";
import { withReadAhead } from "../../io/read-ahead.js";
import { type ByteSource, readBytes, sliceSource } from "../../io/source.js";
import type { Extent } from "../../stream/runs.js";
import { countOf, damaged, type Unit } from "./units.js";

const WIDTHS: Record<string, number> = {
  X: 1 / 8,
  L: 1,
  B: 1,
  A: 1,
  I: 2,
  J: 4,
  K: 8,
  E: 4,
  D: 8,
  C: 8,
  M: 16,
  P: 8,
  Q: 16,
};
export const WINDOW_BYTES = 2 ** 18;

interface Column {
  offset: number;
  type: string;
  /** Of the items of an array that lies in the heap. */
  itemType?: string;
}

export interface Row {
  /** Undefined where the table has no such column. */
  number(column: string): number | undefined;
  /** Undefined also where the array is empty. */
  array(column: string): Promise<Uint8Array | undefined>;
  /** Where in the file that array lies. */
  extent(column: string): Extent | undefined;
}

export interface Table {
  rows: number;
  has(column: string): boolean;
  row(number: number): Promise<Row>;
}

function columnsOf({ cards }: Unit): Map<string, Column> {
  const columns = new Map<string, Column>();
  let offset = 0;
  for (let field = 1; field <= countOf(cards, "TFIELDS"); field++) {
    const form = /^\s*(\d*)([XLBAIJKEDCMPQ])([BIJKED])?/.exec(String(cards[`TFORM${field}`]).toUpperCase());
    if (!form) throw damaged(`the card TFORM${field} is not valid`);
    const [, repeats, type, itemType] = form;
    if (Number(repeats || 1) > 0) columns.set(String(cards[`TTYPE${field}`]).toUpperCase(), { offset, type, itemType });
    offset += Math.ceil(Number(repeats || 1) * WIDTHS[type]);
  }
  if (offset !== cards.NAXIS1) throw damaged("the columns of its table of tiles do not fill a row");
  return columns;
}

function numberAt(view: DataView, { offset, type }: Column): number {
  if (type === "D") return view.getFloat64(offset);
  if (type === "E") return view.getFloat32(offset);
  if (type === "J") return view.getInt32(offset);
  if (type === "I") return view.getInt16(offset);
  throw damaged(`its table of tiles has a number of the type ${type}`);
}

export function openTable(source: ByteSource, unit: Unit): Table {
  const columns = columnsOf(unit);
  const rowBytes = countOf(unit.cards, "NAXIS1");
  const rows = countOf(unit.cards, "NAXIS2");
  const heapStart = countOf(unit.cards, "THEAP", rowBytes * rows);
  const [cells, heap] = [0, 1].map(() => withReadAhead(sliceSource(source, unit.offset, unit.length), WINDOW_BYTES));

  function extentAt(view: DataView, column: Column | undefined): Extent | undefined {
    if (!column) return undefined;
    const { offset, type, itemType } = column;
    if (!itemType || (type !== "P" && type !== "Q")) throw damaged("its tiles are not arrays in the table's heap");
    const [count, position] = [0, 1].map((part) =>
      type === "P" ? view.getUint32(offset + 4 * part) : Number(view.getBigUint64(offset + 8 * part)),
    );
    if (count === 0) return undefined;
    if (heapStart + position + count * WIDTHS[itemType] > unit.length) throw damaged("a tile lies outside its table");
    return { position: unit.offset + heapStart + position, length: count * WIDTHS[itemType] };
  }

  return {
    rows,
    has: (column) => columns.has(column),
    async row(number) {
      const view = dataViewOf(await readBytes(cells, number * rowBytes, rowBytes));
      return {
        number: (name) => (columns.has(name) ? numberAt(view, columns.get(name) as Column) : undefined),
        extent: (name) => extentAt(view, columns.get(name)),
        async array(name) {
          const extent = extentAt(view, columns.get(name));
          return extent && readBytes(heap, extent.position - unit.offset, extent.length);
        },
      };
    },
  };
}
