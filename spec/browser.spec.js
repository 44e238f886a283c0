import { expect } from "chai";
import { existsSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import * as inBrowser from "../dist/browser.js";
import * as inNode from "../dist/index.js";
import { bundle, useChromium } from "./support/browser.js";
import { expectError, useScratch } from "./support/helpers.js";
import { sendFile, useServers } from "./support/servers.js";

const IMAGE = { dtype: "uint16", shape: [200, 300], data: new Uint16Array(60_000).map((_, at) => at) };

describe("the browser entry", () => {
  it("has the same names as Node's", () => {
    expect(Object.keys(inBrowser)).to.deep.equal(Object.keys(inNode));
  });

  it("reads bare records, as Node's does", async () => {
    const flat = { dtype: { id: "uint8", level: "uint16" }, endian: "big" };
    const bytes = Uint8Array.of(1, 0, 2, 3, 1, 4);
    for (const { open, read } of [inBrowser, inNode]) {
      const array = await open(bytes, { flat });
      expect([...(await array.getField("level")).data]).to.deep.equal([2, 260]);
      expect([...(await read(bytes, { flat })).data]).to.deep.equal([1, 2, 0, 3, 4, 1]);
    }
  });

  it("says that files on disk need Node", async () => {
    await expectError(() => inBrowser.save("a.ra", IMAGE), "UNSUPPORTED", /save\(\) needs .* Node.*encodeRa/);
  });

  it("bundles without Node's modules, and without what is not imported", async () => {
    expect(await bundle('export * from "rawarray";')).to.not.match(/["']node:/);
    expect(await bundle('export { decodeRa } from "rawarray";')).to.not.include("fetch(");
  });
});

describe("the library in Chromium", () => {
  const openPage = useChromium();
  const serve = useServers();
  const scratch = useScratch();
  const OPEN_TO_ALL = { "access-control-allow-origin": "*" };

  function sendFromScratch(request, response, headers) {
    const path = scratch(request.url);
    if (request.method === "OPTIONS") response.writeHead(204, headers).end();
    else if (existsSync(path)) sendFile(request, response, readFileSync(path), headers);
    else response.writeHead(404, headers).end();
  }

  async function openLibrary() {
    const script = await bundle('import * as rawarray from "rawarray"; globalThis.rawarray = rawarray;');
    const { url } = await serve((request, response) =>
      request.url === "/" ? response.end("<!doctype html>") : sendFromScratch(request, response),
    );
    const page = await openPage(url);
    await page.addScriptTag({ content: script, type: "module" });
    await page.waitForFunction("globalThis.rawarray");
    return page;
  }

  /** One value from the middle of the image, or the error. */
  const readValue = (page, url, options) =>
    page.evaluate(
      ([url, options]) =>
        globalThis.rawarray
          .open(url, options)
          .then(async (array) => (await array.get([150, 7])).data[0])
          .catch((error) => `${error.code} ${error.message}`),
      [url, options],
    );

  it("writes the same bytes as Node, and reads them from a Blob", async () => {
    const page = await openLibrary();
    for (const codec of ["raw", "varint", "lz4", "fast", "balanced", "max"]) {
      const [file, value] = await page.evaluate(async (codec) => {
        const { encodeRa, open } = globalThis.rawarray;
        const data = new Uint16Array(60_000).map((_, at) => at);
        const bytes = encodeRa({ dtype: "uint16", shape: [200, 300], data }, { codec });
        return [bytes.join(), (await (await open(new Blob([bytes]))).get([150, 7])).data[0]];
      }, codec);
      expect([file === inNode.encodeRa(IMAGE, { codec }).join(), value], codec).to.deep.equal([true, 45_007]);
    }
  });

  it("reads each format from a URL relative to the page", async () => {
    const page = await openLibrary();
    for (const name of ["a.ra", "a.ra.gz", "a.darr", "a.npy", "a.png", "a.tif"]) {
      await inNode.save(scratch(name), IMAGE);
      expect(await readValue(page, name), name).to.equal(45_007);
    }
  });

  it("reads ranges from another origin that hides Content-Range, and names CORS when one refuses", async () => {
    await inNode.save(scratch("a.ra"), IMAGE);
    const page = await openLibrary();
    const willing = await serve((request, response) => sendFromScratch(request, response, OPEN_TO_ALL));
    expect(await readValue(page, `${willing.url}/a.ra`)).to.equal(45_007);
    expect(willing.requests.filter(({ method, headers }) => method === "GET" && !headers.range)).to.be.empty;
    const unwilling = await serve(sendFromScratch);
    expect(await readValue(page, `${unwilling.url}/a.ra`, { retries: 0 })).to.match(/^NETWORK .*CORS/);
  });

  it("reads all of a file from a host that gzips HEAD and exposes no headers", async () => {
    const page = await openLibrary();
    const file = Buffer.from(IMAGE.data.buffer);
    const { url } = await serve((request, response) => {
      if (request.headers.range) return sendFile(request, response, file, OPEN_TO_ALL);
      sendFile(request, response, gzipSync(file), { ...OPEN_TO_ALL, "content-encoding": "gzip" });
    });
    const lengthAt = async (from) => (await globalThis.rawarray.read(from, { flat: { dtype: "uint8" } })).data.length;
    expect(await page.evaluate(lengthAt, `${url}/a.bin`)).to.equal(file.length);
  });

  it("reads through gzip, also more than it keeps in memory", async () => {
    const data = new Uint16Array(30_000 * 300);
    data.set(IMAGE.data);
    const file = gzipSync(inNode.encodeRa({ ...IMAGE, shape: [30_000, 300], data }, { codec: "raw" }));
    const { url } = await serve((request, response) => sendFile(request, response, file, OPEN_TO_ALL));
    expect(await readValue(await openLibrary(), `${url}/a.ra.gz`)).to.equal(45_007);
  });

  it("does not carry headers through a redirect", async () => {
    await inNode.save(scratch("a.ra"), IMAGE);
    const page = await openLibrary();
    const headers = { ...OPEN_TO_ALL, "access-control-allow-headers": "*" };
    const elsewhere = await serve((request, response) => sendFromScratch(request, response, headers));
    const home = await serve(({ method }, response) =>
      response.writeHead(method === "OPTIONS" ? 204 : 302, { ...headers, location: `${elsewhere.url}/a.ra` }).end(),
    );
    expect(await readValue(page, `${home.url}/a.ra`, { headers: { "X-Key": "k" } })).to.equal(45_007);
    const sawKey = ({ requests }) => requests.some((request) => request.headers["x-key"] === "k");
    expect([sawKey(home), sawKey(elsewhere)]).to.deep.equal([true, false]);
  });
});
