// Sizes come from OME-XML, the resolution, GeoTIFF's tags or ImageJ's description: the first that has them.
import type { Metadata, MetadataValue } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Axis, Geometry } from "../format.js";
import { axisOf, listIn, numberIn } from "../shared/geometry.js";
import { pictureTags } from "../shared/picture.js";
import { isOme } from "./pages/ome.js";

type Steps = Record<string, [step?: MetadataValue, unit?: MetadataValue] | undefined>;

const NAMES: Record<string, string | undefined> = { T: "t", C: "c", S: "c", Z: "z", Y: "y", X: "x" };
const GEO_KEYS = { modelType: 1024, linearUnits: 3076 };
const PROJECTED = 1;
const METER = 9001;
const CENTIMETER = 3;
const MAX_SAMPLES = 2 ** 16;

function omeSteps(text: string): Steps {
  const pixels = /<(?:\w{1,20}:)?Pixels\s[^<>]*/.exec(text)?.[0] ?? "";
  const field = (key: string): string | undefined =>
    new RegExp(`\\s${key}=["']([^"']*)`).exec(pixels)?.[1].replace(/&#(181|xb5);/i, "µ");
  const sized = (key: string, unit: string): Steps[string] =>
    field(key) === undefined ? undefined : [field(key), field(`${key}Unit`) ?? unit];
  const [x, y, z] = [..."XYZ"].map((letter) => sized(`PhysicalSize${letter}`, "um"));
  return { x, y, z, t: sized("TimeIncrement", "s") };
}

function pixelSteps({ xResolution, yResolution }: Metadata, unit?: string, yUnit = unit): Steps {
  const [x, y] = [xResolution, yResolution].map(listIn).map(([pixels, length]) => Number(length) / Number(pixels));
  return unit ? { x: [x, unit], y: [y, yUnit] } : {};
}

function geoSteps({ modelPixelScale, geoKeyDirectory }: Metadata): Steps {
  const keys = listIn(geoKeyDirectory);
  const valueOf = (key: number): MetadataValue | undefined =>
    keys.find((_, at) => at > 4 && at % 4 === 3 && keys[at - 3] === key);
  const [x, y] = listIn(modelPixelScale);
  const unit = valueOf(GEO_KEYS.modelType) === PROJECTED && valueOf(GEO_KEYS.linearUnits) === METER ? "m" : undefined;
  return x ? { x: [x, unit], y: [y, unit] } : {};
}

/** GDAL gives each band its own. */
function gdalScale({ gdalMetadata, samples, samplesFirst }: Metadata): Geometry {
  const given = new Map<string, number | undefined>();
  for (const [, attributes, text] of String(gdalMetadata).matchAll(/<Item\b([^<>]*)>([^<]*)/g)) {
    const role = /\brole=["'](scale|offset)/.exec(attributes)?.[1];
    if (role) given.set(`${role} ${/\bsample=["'](\d+)/.exec(attributes)?.[1] ?? 0}`, numberIn(text));
  }
  if (given.size === 0) return {};
  const length = Math.min(numberIn(samples) ?? 1, MAX_SAMPLES);
  const scale = Array.from({ length }, (_, sample) => given.get(`scale ${sample}`) ?? 1);
  const offset = Array.from({ length }, (_, sample) => given.get(`offset ${sample}`) ?? 0);
  if (new Set(scale).size === 1 && new Set(offset).size === 1) return { scale: scale[0], offset: offset[0] };
  return { bands: { axis: samplesFirst ? -3 : -1, scale, offset } };
}

export function geometryOf(header: ArrayHeader): Geometry {
  const { tags, samePixels } = pictureTags(header, "tiff");
  const texts = [tags.description, tags.secondDescription].map(String);
  const imageJ = texts.find((text) => text.startsWith("ImageJ=")) ?? "";
  const field = (key: string): string | undefined =>
    new RegExp(`^${key}=(.*)$`, "m").exec(imageJ)?.[1].trim().replace("\\u00B5", "µ");
  // ImageJ's function 0 is a straight line.
  const calibration =
    field("cf") === "0" ? { scale: numberIn(field("c1")), offset: numberIn(field("c0")) } : { hasOtherScale: true };
  const values = field("cf") === undefined ? gdalScale(tags) : calibration;
  if (!samePixels) return values;
  const sources: Steps[] = [
    omeSteps(texts.find(isOme) ?? ""),
    // Dots per inch are a printer's setting more often than a measurement.
    pixelSteps(tags, tags.resolutionUnit === CENTIMETER ? "cm" : undefined),
    geoSteps(tags),
    pixelSteps(tags, field("unit"), field("yunit")),
    { z: [field("spacing"), field("zunit") ?? field("unit")], t: [field("finterval"), field("tunit") ?? "s"] },
  ];
  const page = tags.samples === 1 ? "YX" : tags.samplesFirst ? "SYX" : "YXS";
  const letters = typeof tags.axes === "string" && tags.shape ? tags.axes : page;
  const axes = [...letters].map((letter): Axis => {
    const name = NAMES[letter];
    return axisOf(name, ...(sources.map((steps) => steps[name ?? ""]).find(Boolean) ?? []));
  });
  return { ...values, axes };
}
