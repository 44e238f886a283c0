import { expect } from "chai";
import fc from "fast-check";
import { execFileSync } from "node:child_process";
import { placeLabels } from "../../dist/report/plot-labels.js";
import { plotCodecs } from "../../dist/report/plot.js";
import { needPython } from "../support/needs.js";

const entry = (codec, ratio, speed) => ({ codec, ratio, encodeSpeed: speed, decodeSpeed: speed });

describe("the plot", () => {
  it("puts a faster codec further right and a smaller one higher, on either kind of axis", () => {
    for (const ratio of [4, 4000]) {
      const svg = plotCodecs([entry("max", ratio, 1e6), entry("lz4", 1.5, 1e9)], "a", "b");
      const [max, lz4] = [...svg.matchAll(/cx="([\d.]+)" cy="([\d.]+)"/g)].map(([, x, y]) => ({ x: +x, y: +y }));
      expect(max.x).to.be.within(50, lz4.x - 100);
      expect(max.y).to.be.within(100, lz4.y - 100);
      expect(svg.includes("ratio (log scale)")).to.equal(ratio === 4000);
    }
  });

  it("is well-formed XML in which any title stays text", function () {
    const input = plotCodecs([entry("fast", 2, 1e8)], '<script>&"é\u0001', "b");
    const script =
      "import sys, json, xml.etree.ElementTree as x; print(json.dumps([*x.parse(sys.stdin.buffer).getroot().itertext()]))";
    expect(JSON.parse(execFileSync(needPython(this), ["-c", script], { input }))).to.include('<script>&"é\ufffd');
  });

  it("keeps names apart, however crowded the points", () => {
    const frame = { x: 0, y: 0, width: 420, height: 360 };
    const offsets = fc.array(fc.tuple(fc.nat(20), fc.nat(20)), { minLength: 8, maxLength: 8 });
    const property = fc.property(fc.nat(400), fc.nat(340), offsets, (x, y, spread) => {
      const points = spread.map(([dx, dy]) => ({ x: x + dx, y: y + dy, name: "balanced" }));
      const labels = placeLabels(points, frame);
      for (const [number, a] of labels.entries()) {
        for (const b of labels.slice(0, number)) {
          expect(Math.abs(a.x - b.x) >= a.width || Math.abs(a.y - b.y) >= a.height).to.equal(true);
        }
      }
    });
    fc.assert(property, { seed: 10 });
  });
});
