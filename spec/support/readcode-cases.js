// Arrays of every type and layout with known values, for running read code on.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeDarr, makeRagged } from "./darr.js";

const HALVES = new Map([
  [0x3c00, 1],
  [0xc100, -2.5],
  [0x0001, 2 ** -24],
  [0x7bff, 65504],
  [0xfc00, -Infinity],
  [0x7e00, NaN],
]);

function integerType(name, bits) {
  const isSigned = name.startsWith("int");
  const [min, max] = isSigned
    ? [-(1n << BigInt(bits - 1)), (1n << BigInt(bits - 1)) - 1n]
    : [0n, (1n << BigInt(bits)) - 1n];
  const encode = (value) =>
    Buffer.from(
      BigInt.asUintN(bits, BigInt(value))
        .toString(16)
        .padStart(bits / 4, "0"),
      "hex",
    );
  return {
    name,
    raType: isSigned ? 1 : 2,
    size: bits / 8,
    samples: [min, max, 1n, max - 2n, 7n, 100n, min + 3n],
    encode,
  };
}

function floatType(name, container, parts = 1) {
  const samples = [...container.of(0.1, -2.5, 3e38, 1e-40, 7, ...(parts === 1 ? [-Infinity, NaN] : [-8, 9]))];
  const encode = (value) => Buffer.from(container.of(value).buffer).reverse();
  return { name, raType: 2 + parts, size: container.BYTES_PER_ELEMENT * parts, parts, samples, encode };
}

/** `encode` gives one real number as big-endian bytes. */
const TYPES = [
  ...[8, 16, 32, 64].flatMap((bits) => [integerType(`int${bits}`, bits), integerType(`uint${bits}`, bits)]),
  {
    name: "float16",
    raType: 3,
    size: 2,
    samples: [...HALVES.values()],
    encode: (value) =>
      Buffer.from(Uint16Array.of([...HALVES].find(([, own]) => Object.is(own, value))[0]).buffer).reverse(),
  },
  floatType("float32", Float32Array),
  floatType("float64", Float64Array),
  floatType("complex64", Float32Array, 2),
  floatType("complex128", Float64Array, 2),
];

const product = (shape) => shape.reduce((count, length) => count * length, 1);

function sample({ samples, parts = 1 }, shape) {
  return Array.from({ length: product(shape) * parts }, (_, at) => samples[at % samples.length]);
}

function bytesOf({ encode }, values, byteorder) {
  return Buffer.concat(values.map((value) => (byteorder === "big" ? encode(value) : encode(value).reverse())));
}

function arrayCase(path, type, shape, byteorder, arrayorder = "C") {
  const values = sample(type, shape);
  makeDarr(path, { numtype: type.name, shape, byteorder, arrayorder }, bytesOf(type, values, byteorder));
  return { path, dtype: type.name, results: [{ shape, values, fortranOrder: arrayorder === "F" }] };
}

function raCase(path, type, shape, byteorder) {
  const values = sample(type, shape);
  const data = bytesOf(type, values, byteorder);
  const fields = [
    byteorder === "big" ? 1 : 0,
    type.raType,
    type.size,
    data.length,
    shape.length,
    ...shape.toReversed(),
  ];
  const header = Buffer.from(BigUint64Array.from(fields, BigInt).buffer);
  writeFileSync(path, Buffer.concat([Buffer.from("rawarray"), header, data, Buffer.from("notes after the data")]));
  return { path, dtype: type.name, results: [{ shape, values }] };
}

function raggedCase(path, type, atom, byteorder, indexType) {
  const bounds = [
    [0, 2],
    [2, 2],
    [2, 3],
    [3, 7],
  ];
  const shape = [7, ...atom];
  const values = sample(type, shape);
  makeRagged(
    path,
    { len: bounds.length, size: product(shape) },
    [{ numtype: type.name, shape, byteorder }, bytesOf(type, values, byteorder)],
    [{ numtype: indexType.name, shape: [bounds.length, 2], byteorder }, bytesOf(indexType, bounds.flat(), byteorder)],
  );
  const perRow = values.length / shape[0];
  const results = bounds.map(([start, end]) => ({
    shape: [end - start, ...atom],
    values: values.slice(start * perRow, end * perRow),
  }));
  return { path, dtype: type.name, isRagged: true, results };
}

const AWKWARD_NAMES = [
  "two  spaces, #1 ~50% a=b",
  'it\'s "quoted" 50% {x} #{y} $z $(w) `v` ; // *',
  "back\\slash \\n\\",
  "line\nbreak\r\ttab",
  "Größe 測定 😀 \u2028",
  "'); error('injected'); ('\"); stop(\"injected",
];

/** Each case has a `path` and the `results` expected: the array, or each subarray. Values are in stored order. */
export function makeCases(root) {
  mkdirSync(root, { recursive: true });
  let made = 0;
  const next = (ending = "darr") => join(root, `${made++}.${ending}`);
  const int16 = TYPES[2];
  return [
    ...TYPES.flatMap((type, position) =>
      ["little", "big"].flatMap((byteorder) => [
        arrayCase(next(), type, [7], byteorder),
        arrayCase(next(), type, [2, 3, 4], byteorder),
        raCase(next("ra"), type, [2, 5], byteorder),
        raggedCase(next(), type, [], byteorder, TYPES[position % 8]),
        raggedCase(next(), type, [2, 3], byteorder, TYPES[(position + 3) % 8]),
      ]),
    ),
    ...TYPES.map((type) => arrayCase(next(), type, [0, 3], "little")),
    arrayCase(next(), int16, [2, 3], "little", "F"),
    raCase(next("ra"), int16, [], "little"),
    ...AWKWARD_NAMES.map((name) => arrayCase(join(root, name), int16, [3], "little")),
  ];
}
