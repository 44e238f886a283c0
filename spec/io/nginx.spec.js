import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { open, read, save, slice } from "../../dist/index.js";
import { expectError, seededRandom, sha256 } from "../support/helpers.js";
import { needProgram } from "../support/needs.js";
import { startNginx } from "../support/servers.js";

const BIN = fileURLToPath(new URL("../../dist/cli/bin.js", import.meta.url));
const LOCATIONS = `
  location /no-ranges/ { alias ./; max_ranges 0; }
  location /zipped/ { alias ./; gzip on; gzip_types *; }
  location /listed/ { alias ./; autoindex on; }
  location /private/ { alias ./; if ($http_x_key != "sesame") { return 401; } }`;

describe("arrays served by nginx", () => {
  const random = seededRandom(11);
  const stack = { dtype: "uint16", shape: [32, 512, 512], data: new Uint16Array(2 ** 23).map(() => 64 * random()) };
  const small = { dtype: "uint16", shape: [200, 300], data: stack.data.slice(0, 60_000), metadata: { unit: "mV" } };
  let folder, nginx;

  before(async function () {
    needProgram(this, "nginx", "-v");
    folder = mkdtempSync(join(tmpdir(), "rawarray-"));
    await save(join(folder, "packed.ra"), stack, { codec: "fast" });
    for (const name of ["raw.ra", "stack.darr"]) await save(join(folder, name), stack);
    for (const name of ["small.ra", "small.ra.gz"]) await save(join(folder, name), small);
    await save(join(folder, "no extension é"), small, { format: "darr" });
    mkdirSync(join(folder, "empty"));
    nginx = await startNginx(folder, LOCATIONS);
  });

  after(async () => {
    await nginx?.stop();
    if (folder) rmSync(folder, { recursive: true });
  });

  for (const name of ["packed.ra", "raw.ra", "stack.darr", "stack.darr/"]) {
    it(`gives a window of ${name} for a small part of its bytes`, async () => {
      const before = nginx.bytesSent();
      const remote = await open(`${nginx.url}/${name}`);
      const { data } = await remote.get([17, slice(100, 110), slice(300, 305)]);
      await remote.close();
      const at = (index) => (17 * 512 + 100 + Math.floor(index / 5)) * 512 + 300 + (index % 5);
      expect(data).to.deep.equal(new Uint16Array(50).map((_, index) => stack.data[at(index)]));
      expect(nginx.bytesSent() - before).to.be.within(1, statSync(join(folder, "packed.ra")).size / 6);
    });
  }

  it("gives a whole array", async () => {
    expect(sha256((await read(new URL("packed.ra", nginx.url))).data)).to.equal(sha256(stack.data));
  });

  for (const place of ["", "no-ranges/", "zipped/", "listed/"]) {
    it(`gives files and folders with their metadata from /${place}`, async () => {
      for (const name of ["small.ra", "small.ra.gz", "no extension é"]) {
        expect(await read(`${nginx.url}/${place}${name}`), name).to.deep.equal(small);
      }
    });
  }

  it("notices a file that was replaced by one of the same length", async () => {
    const path = join(folder, "changing.ra");
    writeFileSync(path, readFileSync(join(folder, "small.ra")));
    utimesSync(path, 1000, 1000);
    const remote = await open(`${nginx.url}/changing.ra`);
    writeFileSync(path, readFileSync(path).fill(0, 1000, 100_000));
    await expectError(() => remote.get(100), "CHANGED");
  });

  it("refuses what is missing, and writing", async () => {
    await expectError(() => open(`${nginx.url}/missing.ra`), "NOT_FOUND", /missing\.ra: /);
    await expectError(() => open(`${nginx.url}/empty/`), "NOT_FOUND", /arraydescription\.json/);
    await expectError(() => open(`${nginx.url}/raw.ra`, { mode: "r+" }), "READ_ONLY");
  });

  it("serves the command line, with a header", async () => {
    const url = `${nginx.url}/private/small.ra`;
    await expectError(() => read(url), "NETWORK", /HTTP 401/);
    execFileSync(process.execPath, [BIN, "pack", url, "--header", "X-Key: sesame", "-o", join(folder, "copy.ra")]);
    expect(await read(join(folder, "copy.ra"))).to.deep.equal(small);
  });
});
