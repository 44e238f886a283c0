// Seeded arrays of the kinds people store: IMAGES stand in for a folder of real ones, and KINDS go beyond images.

/** A repeatable source of numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

const CONTAINERS = {
  bool: Uint8Array,
  uint8: Uint8ClampedArray,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** The array whose value at each index is `valueAt(...index)`, called in row-major order. */
export function tabulate(dtype, shape, valueAt) {
  const data = new CONTAINERS[dtype](shape.reduce((count, length) => count * length));
  const store = dtype.startsWith("float") ? Number : dtype.endsWith("64") ? BigInt : Math.round;
  const index = shape.map(() => 0);
  for (let position = 0; position < data.length; position++) {
    data[position] = store(valueAt(...index));
    for (let axis = shape.length - 1; axis >= 0 && ++index[axis] === shape[axis]; axis--) index[axis] = 0;
  }
  return { dtype, shape, data: dtype === "uint8" ? new Uint8Array(data.buffer) : data };
}

export const gaussian = (random) => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const withShotNoise = (photons, random) => Math.max(0, photons + Math.sqrt(photons) * gaussian(random));

/** A smooth function of (x, y, z) between 0 and 1, with detail from `wavelength` pixels down. */
function landscape(random, wavelength, octaves = 4) {
  const lattice = Float64Array.from({ length: 2 ** 15 }, random);
  const at = (i, j, k) => lattice[(i & 31) | ((j & 31) << 5) | ((k & 31) << 10)];
  const blend = (a, b, t) => a + (b - a) * t * t * (3 - 2 * t);
  const octave = (x, y, z) => {
    const i = Math.floor(x);
    const j = Math.floor(y);
    const k = Math.floor(z);
    const row = (j, k) => blend(at(i, j, k), at(i + 1, j, k), x - i);
    const plane = (k) => blend(row(j, k), row(j + 1, k), y - j);
    return blend(plane(k), plane(k + 1), z - k);
  };
  return (x, y, z = 0) => {
    let sum = 0;
    for (let level = 0, scale = 1 / wavelength; level < octaves; level++, scale *= 2.03) {
      sum += octave(x * scale + 7 * level, y * scale, z * scale) / 2 ** level;
    }
    return sum / (2 - 2 ** (1 - octaves));
  };
}

/** Round objects, about one to a square of `spacing` pixels: the nearest one's number, and how many radii away it is. */
function scatter(random, spacing) {
  const objects = Array.from({ length: 64 * 64 }, () => [random(), random(), 0.15 + 0.3 * random()]);
  return (x, y) => {
    let label = 0;
    let distance = Infinity;
    for (let row = Math.floor(y / spacing) - 1; row <= y / spacing + 1; row++) {
      for (let column = Math.floor(x / spacing) - 1; column <= x / spacing + 1; column++) {
        const number = (row & 63) * 64 + (column & 63);
        const [dx, dy, radius] = objects[number];
        const away = Math.sqrt((x / spacing - column - dx) ** 2 + (y / spacing - row - dy) ** 2) / radius;
        if (away < distance) {
          label = number + 1;
          distance = away;
        }
      }
    }
    return { label, distance };
  };
}

function cells(random) {
  const nearest = scatter(random, 56);
  const texture = landscape(random, 9, 2);
  return (x, y, z = 0) => withShotNoise(110 + (2400 * texture(x, y, z)) / (1 + nearest(x, y).distance ** 8), random);
}

function colours(random) {
  const light = landscape(random, 90, 6);
  const tint = landscape(random, 200, 2);
  return (x, y, channel) => 270 * light(x, y) * (0.65 + 0.5 * tint(x, y, 200 * channel)) + gaussian(random);
}

function labels(dtype, shape, random, labelOf) {
  const nearest = scatter(random, 40);
  return tabulate(dtype, shape, (...index) => {
    const { label, distance } = nearest(index.at(-1), index.at(-2));
    return distance < 1 - 0.03 * (index.at(-3) ?? 0) ? labelOf(label) : 0;
  });
}

function counter(dtype, start, stepOf) {
  let count = start;
  return tabulate(dtype, [2 ** 18], () => (count += stepOf()));
}

/** Each maker is called with its own seeded random numbers, so that it gives the same array every time. */
const seeded = (makers) =>
  Object.fromEntries(Object.entries(makers).map(([name, make]) => [name, () => make(seededRandom(name.length))]));

export const IMAGES = seeded({
  cells: (random) => {
    const brightness = cells(random);
    return tabulate("uint16", [768, 768], (y, x) => brightness(x, y));
  },
  scan: (random) => {
    const tissue = landscape(random, 40);
    return tabulate("int16", [12, 256, 256], (z, y, x) => {
      const radius = Math.hypot(x - 128, (y - 128) * 1.2) + z;
      if (Math.hypot(x - 128, y - 128) > 127) return -2000;
      return (radius > 105 ? -1000 : radius > 96 ? 1100 : 160 * tissue(x, y, 2 * z) - 40) + 4 * gaussian(random);
    });
  },
  stars: (random) => {
    const nearest = scatter(random, 48);
    return tabulate("uint16", [512, 512], (y, x) => {
      const { label, distance } = nearest(x, y);
      return withShotNoise(400 + y / 20 + (40000 / (1 + (label % 97))) * Math.exp(-30 * distance ** 2), random);
    });
  },
  elevation: (random) => {
    const height = landscape(random, 256, 7);
    return tabulate("int16", [601, 601], (y, x) => Math.max(0, 3000 * height(x, y) - 1100));
  },
  photo: (random) => {
    const colour = colours(random);
    return tabulate("uint8", [384, 512, 3], (y, x, channel) => colour(x, y, channel));
  },
});

export const KINDS = seeded({
  "label mask": (random) => labels("uint16", [768, 768], random, Number),
  "label volume, 32-bit": (random) => labels("uint32", [16, 192, 192], random, (label) => label * 7919),
  "label mask, 64-bit ids": (random) =>
    labels("uint64", [384, 384], random, (label) => 2n ** 59n + BigInt(label) ** 4n),
  "binary mask": (random) => labels("bool", [1024, 1024], random, () => 1),
  constant: () => tabulate("uint16", [1024, 1024], () => 1234),
  sparse: (random) => tabulate("uint16", [1024, 1024], () => (random() < 0.005 ? 4096 * random() : 0)),
  "sparse floats": (random) => tabulate("float32", [512, 1024], () => (random() < 0.01 ? gaussian(random) : 0)),
  "1-D signal": (random) =>
    tabulate("int16", [2 ** 19], (t) => 6000 * Math.sin(t / 23) + 1500 * Math.sin(t / 5.1) + 12 * gaussian(random)),
  "1-D signal, 8 channels": (random) =>
    tabulate("int16", [2 ** 16, 8], (t, lead) => 900 * Math.sin(t / (30 + 7 * lead)) + 5 * gaussian(random)),
  "1-D repeating pattern": (random) => {
    const period = Array.from({ length: 1000 }, () => 30000 * random());
    return tabulate("int16", [2 ** 19], (t) => period[t % period.length]);
  },
  "counter, 32-bit": () => counter("uint32", 0, () => 1),
  "timestamps, 64-bit": (random) =>
    counter("int64", 1_700_000_000_000_000_000n, () => BigInt(Math.round(1e6 + 300 * gaussian(random)))),
  "32-bit image": (random) => {
    const height = landscape(random, 200);
    return tabulate("int32", [512, 512], (y, x) => 4e6 * (height(x, y) - 0.5) + 200 * gaussian(random));
  },
  "64-bit image": (random) => {
    const brightness = cells(random);
    return tabulate("int64", [384, 384], (y, x) => Math.round(brightness(x, y)));
  },
  "12 bits shifted left": (random) => {
    const brightness = cells(random);
    return tabulate("uint16", [768, 768], (y, x) => Math.round(brightness(x, y)) << 4);
  },
  RGBA: (random) => {
    const colour = colours(random);
    const alpha = (x, y) => 20 * (260 - Math.hypot(x - 256, y - 192));
    return tabulate("uint8", [384, 512, 4], (y, x, channel) => (channel < 3 ? colour(x, y, channel) : alpha(x, y)));
  },
  "channel-first colour": (random) => {
    const colour = colours(random);
    return tabulate("uint8", [3, 384, 512], (channel, y, x) => colour(x, y, channel));
  },
  "4-D stack": (random) => {
    const brightness = cells(random);
    return tabulate("uint16", [4, 8, 128, 128], (t, z, y, x) => brightness(x + t, y, z));
  },
  "5-D stack": (random) => {
    const stains = [cells(random), cells(random)];
    return tabulate("uint16", [3, 6, 2, 128, 128], (t, z, stain, y, x) => stains[stain](x + t, y, z));
  },
  "smooth field, float32": (random) => {
    const field = landscape(random, 150, 3);
    return tabulate("float32", [512, 512], (y, x) => 250 + 60 * field(x, y));
  },
  "smooth field, float64": () =>
    tabulate("float64", [384, 384], (y, x) => Math.sin(x / 40) * Math.cos(y / 55) * Math.exp(-x / 500)),
  "integers as float32": (random) => {
    const brightness = cells(random);
    return tabulate("float32", [512, 512], (y, x) => Math.round(brightness(x, y)));
  },
  "integers as float64": (random) => {
    const height = landscape(random, 200, 6);
    return tabulate("float64", [384, 384], (y, x) => Math.round(3000 * height(x, y) - 1100));
  },
  "two decimals, float64": (random) =>
    tabulate("float64", [2 ** 17], (t) => Math.round(2000 + 500 * Math.sin(t / 900) + 8 * gaussian(random)) / 100),
  noise: (random) => tabulate("uint16", [512, 512], () => Math.floor(65536 * random())),
});

export const uniformFloats = () => tabulate("float64", [512, 512], seededRandom(1));
