import { slice, toNumbers } from "rawarray";

/** How an array is shown: its last axes are a picture, grey or in colour, and the others count planes. */
export function layoutOf(shape) {
  const channels = shape.length > 2 && [3, 4].includes(shape.at(-1)) ? shape.at(-1) : 1;
  const outer = shape.slice(0, channels > 1 ? -3 : -2);
  const [height, width] = [1, 1, ...shape.slice(outer.length, channels > 1 ? -1 : undefined)].slice(-2);
  return { outer, height, width, channels, planes: outer.reduce((count, length) => count * length, 1) };
}

/** Reads one plane, and no more of the file than that needs. */
export function readPlane(array, number) {
  const index = [];
  for (const length of layoutOf(array.shape).outer.toReversed()) {
    index.unshift(number % length);
    number = Math.floor(number / length);
  }
  return array.get([...index, ...array.shape.slice(index.length).map(() => slice())]);
}

/** Draws a plane with its darkest value black and its brightest white. */
export function drawPlane(canvas, plane) {
  const { height, width, channels } = layoutOf(plane.shape);
  let values = plane.dtype.endsWith("int64") ? Float64Array.from(plane.data, Number) : toNumbers(plane);
  if (plane.dtype.startsWith("complex")) {
    values = values.subarray(values.length / 2).map((_, at) => Math.hypot(values[2 * at], values[2 * at + 1]));
  }
  const finite = values.filter((value, at) => Number.isFinite(value) && at % channels < 3);
  const low = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const high = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  const picture = new ImageData(width, height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let colour = 0; colour < 3; colour++) {
      picture.data[4 * pixel + colour] = (255 * (values[channels * pixel + (colour % channels)] - low)) / (high - low);
    }
    picture.data[4 * pixel + 3] = 255;
  }
  canvas.style.imageRendering = width < canvas.clientWidth ? "pixelated" : "auto";
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(picture, 0, 0);
}
