import { decodeRa, encodeRa, type NdArray, open, quantize, RawArrayError, save, slice } from "rawarray";

const image: NdArray<"uint16"> = { dtype: "uint16", shape: [1, 2], data: new Uint16Array(2) };
const array = decodeRa(encodeRa(image, { codec: "balanced" }));

export const narrowed: Float32Array | undefined = array.dtype === "float32" ? array.data : undefined;
export const counts: BigInt64Array = quantize(array, { decimals: 3 }).data;
export const isMissing = (error: unknown) => error instanceof RawArrayError && error.code === "NOT_FOUND";
export const download = new Blob([encodeRa(image)]);

export async function firstRow(): Promise<NdArray> {
  await save("image.ra", image, { metadata: { exposure: 0.2 } });
  const stored = await open("image.ra");
  return stored.get([0, slice(0, 2)]);
}

// @ts-expect-error There is no such codec.
encodeRa(image, { codec: "zip" });
// @ts-expect-error The data does not match the dtype.
encodeRa({ dtype: "uint16", shape: [1], data: new Float32Array(1) });
