import { asMap } from "../../array/metadata.js";
import type { ArrayHeader } from "../../array/ndarray.js";
import type { Axis, Geometry } from "../format.js";
import { axisOf, numberIn } from "../shared/geometry.js";
import { describes } from "../shared/picture.js";

/** A step on the sky is in degrees, for which OME-NGFF has no name. */
export function geometryOf({ shape, metadata }: ArrayHeader): Geometry {
  const cards = asMap(metadata?.fits);
  const values = { scale: numberIn(cards.BSCALE), offset: numberIn(cards.BZERO) };
  if (!describes(cards, shape)) return values;
  function axis(name: string, number: number): Axis {
    const column = [1, 2, 3].map((row) => numberIn(cards[`CD${row}_${number}`]) ?? 0);
    const turned = [1, 2, 3].map((row) => {
      const share = numberIn(cards[`PC${row}_${number}`]) ?? Number(row === number);
      return share * (numberIn(cards[`CDELT${row}`]) ?? 0);
    });
    const step = Math.hypot(...column) || Math.hypot(...turned);
    return axisOf(
      /^(TIME|UTC)/.test(String(cards[`CTYPE${number}`])) && number > 2 ? "t" : name,
      step,
      cards[`CUNIT${number}`],
    );
  }
  return { ...values, axes: [axis("z", 3), axis("y", 2), axis("x", 1)].slice(-shape.length) };
}
