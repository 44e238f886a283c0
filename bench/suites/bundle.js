import { build } from "esbuild";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { atMost, heading, table } from "../report.js";

async function bundleKilobytes(names) {
  const { outputFiles } = await build({
    stdin: { contents: `export ${names} from "rawarray";`, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
    bundle: true,
    minify: true,
    format: "esm",
    write: false,
  });
  const [{ contents }] = outputFiles;
  return [contents.length / 1000, gzipSync(contents).length / 1000];
}

export default async function () {
  heading("Size in a browser", "Bundled and minified by esbuild, with the WebAssembly included.");
  const rows = [];
  for (const names of ["{ decodeRa }", "{ decodeRa, encodeRa }", "*"]) {
    rows.push([`\`${names}\``, ...(await bundleKilobytes(names))]);
  }
  table(["imports", "kB", "gzipped kB"], rows);
  atMost("gzipped bundle that imports only decodeRa", rows[0][2], 60, " kB");
}
