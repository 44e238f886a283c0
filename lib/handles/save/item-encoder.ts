import { castBlock } from "../../array/values/cast.js";
import { asRawArrayError } from "../../array/errors.js";
import { type Block, isPacked, unpack } from "../../array/values/blocks.js";
import { encodeValues, inferType } from "../../array/values/encode.js";
import { isNumeric } from "../../array/values/numbers.js";
import type { ElementType } from "../../array/records.js";

/** Brings the values given to `save` to one type: the one asked for, or else that of the first. */
export class ItemEncoder {
  #type?: ElementType;

  constructor(
    readonly file: string,
    readonly asked?: ElementType,
    readonly lossy?: boolean,
  ) {
    this.#type = asked;
  }

  get type(): ElementType {
    return this.#type ?? { dtype: "float64" };
  }

  /** The bytes may be the item's own. */
  encode(item: unknown): Block {
    return this.named(() => {
      const isEmptyList = Array.isArray(item) && item.length === 0;
      if (!isEmptyList) this.#type ??= inferType(item);
      const { type, lossy } = this;
      const canCast = this.asked !== undefined && isNumeric(type.dtype);
      if (!isPacked(item) && !(canCast && lossy)) return encodeValues(item, type);
      const own = isPacked(item)
        ? unpack(item, type.dtype)
        : { ...inferType(item), ...encodeValues(item, inferType(item)) };
      if (own.dtype === type.dtype && !type.fields) return own;
      if (!canCast) return encodeValues(item, type);
      return { shape: own.shape, bytes: castBlock(own.bytes, own.dtype, type.dtype, { shape: own.shape, lossy }) };
    });
  }

  named<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw asRawArrayError(error, this.file, "INVALID_ARGUMENT");
    }
  }
}
