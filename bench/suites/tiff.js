import { runCommand } from "../measure.js";
import { atMost, figure, heading, table } from "../report.js";
import { GIB, stackShape, writeStack } from "../stack.js";

export default function ({ scale, pathOf }) {
  const bytes = writeStack(pathOf("in.npy"), stackShape(scale * GIB));
  const exported = runCommand("convert", pathOf("in.npy"), pathOf("stack.tif"));
  const packed = runCommand("pack", pathOf("stack.tif"), "-o", pathOf("stack.ra"));
  heading("A TIFF stack", `${figure(bytes / GIB)} GiB in pages of 1024 x 1024, as whole processes.`);
  table(
    ["job", "seconds", "peak MB"],
    [
      ["NPY to TIFF", exported.seconds, exported.megabytes],
      ["pack the TIFF", packed.seconds, packed.megabytes],
    ],
  );
  atMost("packing a TIFF stack: peak memory", packed.megabytes, 300, " MB");
}
