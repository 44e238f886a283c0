import { expect } from "chai";
import fc from "fast-check";
import { gzipSync } from "node:zlib";
import { locateRemote } from "../../dist/io/locate.js";
import { readBytes } from "../../dist/io/source.js";
import { expectError, seededRandom } from "../support/helpers.js";
import { sendFile, useServers } from "../support/servers.js";
import { sweepSize } from "../support/sweep.js";

const random = seededRandom(6);
const FILE = Buffer.from(Uint8Array.from({ length: 1_000_000 }, () => 256 * random()));
const honest = (request, response) => sendFile(request, response, FILE, { etag: '"1"' });
const sourceAt = async (input, options) => (await locateRemote(input, options)).source;

async function expectRange(source, start, length) {
  expect(FILE.subarray(start, start + length).equals(await readBytes(source, start, length))).to.equal(true);
}

describe("a file at a URL", () => {
  const serve = useServers();

  it("gives the right bytes for any reads at once", async () => {
    const source = await sourceAt(`${(await serve(honest)).url}/a.ra`);
    const range = fc.tuple(fc.nat(FILE.length), fc.oneof(fc.nat(100), fc.nat(200_000)));
    const property = fc.asyncProperty(fc.array(range), async (ranges) => {
      await Promise.all(ranges.map(([at, length]) => expectRange(source, at, Math.min(length, FILE.length - at))));
    });
    await fc.assert(property, { seed: 7, numRuns: sweepSize(30, 10) });
    await expectError(() => source.readInto(new Uint8Array(2), FILE.length - 1), "TRUNCATED");
  });

  it("merges reads that lie close together, and remembers small ones", async () => {
    const { url, requests } = await serve(honest);
    const source = await sourceAt(`${url}/a.ra`);
    await expectRange(source, 48, 100);
    await Promise.all([300_000, 100_000, 200_000, 900_000].map((start) => expectRange(source, start, 20_000)));
    await expectRange(source, 999_990, 10);
    await expectRange(source, 999_000, 990);
    expect(requests.map(({ headers }) => headers.range)).to.have.members(
      ["0-16383", "100000-319999", "900000-919999", "983616-999999"].map((range) => `bytes=${range}`),
    );
  });

  it("may be empty, or come in shorter ranges than were asked for", async () => {
    const empty = await serve((request, response) => sendFile(request, response, Buffer.alloc(0)));
    expect((await sourceAt(`${empty.url}/a.bin`)).size).to.equal(0);
    const stingy = await serve((request, response) => sendFile(request, response, FILE, {}, 9000));
    await expectRange(await sourceAt(`${stingy.url}/a.ra`), 5, 50_000);
  });

  it("is fetched once, with a warning and within the limit, from a server that ignores Range", async () => {
    const { url, requests } = await serve((_, response) => response.write(FILE, () => response.end()));
    const warnings = [];
    await expectRange(await sourceAt(`${url}/a.ra`, { onWarning: (text) => warnings.push(text) }), 700_000, 50_000);
    expect(requests).to.have.length(1);
    expect(warnings.join()).to.match(/a\.ra: the server does not send ranges/);
    await expectError(() => sourceAt(`${url}/a.ra`, { limits: { maxArrayBytes: 5000 } }), "LIMIT_EXCEEDED");
  });

  it("is read rightly when the server stops honouring Range midway", async () => {
    const { url } = await serve((request, response, count) =>
      count > 1 ? response.end(FILE) : honest(request, response),
    );
    await expectRange(await sourceAt(`${url}/a.ra`), 300_001, 200_000);
  });

  it("is fetched whole when the server sends ranges of a compressed form", async () => {
    const zipped = gzipSync(FILE);
    const { url } = await serve((request, response) =>
      sendFile(request, response, zipped, { "content-encoding": "gzip" }),
    );
    await expectRange(await sourceAt(`${url}/a.ra`), 0, FILE.length);
  });

  it("refuses a range other than the one asked for", async () => {
    const { url } = await serve((_, response) => honest({ headers: { range: "bytes=0-16383" } }, response));
    await expectError(async () => readBytes(await sourceAt(`${url}/a.ra`), 50_000, 10), "NETWORK", /other bytes/);
  });

  for (const [what, before, after, bytes = FILE] of [
    ["tag", { etag: '"1"' }, { etag: '"2"' }],
    ["date", { "last-modified": new Date(0).toUTCString() }, { "last-modified": new Date(1000).toUTCString() }],
    ["length", {}, {}, FILE.subarray(1)],
    ["length, to less than the position read", {}, {}, FILE.subarray(0, 9)],
  ]) {
    it(`is known to have changed by its ${what}`, async () => {
      const { url } = await serve((request, response, count) =>
        count === 1 ? sendFile(request, response, FILE, before) : sendFile(request, response, bytes, after),
      );
      await expectError(async () => readBytes(await sourceAt(`${url}/a.ra`), 50_000, 10), "CHANGED", /a\.ra: changed/);
    });
  }

  it("survives a busy server and a broken connection", async () => {
    const { url, requests } = await serve((request, response, count) => {
      if (count === 1) return response.writeHead(503).end();
      if (count !== 3) return honest(request, response);
      response.writeHead(206, { "content-length": 50_000 }).write("wrong", () => response.destroy());
    });
    await expectRange(await sourceAt(`${url}/a.ra`), 100_000, 50_000);
    expect(requests).to.have.length(4);
  });

  it("gives up after the tries allowed, and at once on a lasting refusal", async () => {
    const busy = await serve((_, response) => response.writeHead(500).end());
    await expectError(() => sourceAt(`${busy.url}/a.ra`, { retries: 1 }), "NETWORK", /2 tries.*HTTP 500/);
    expect(busy.requests).to.have.length(2);
    const locked = await serve((_, response) => response.writeHead(401).end());
    await expectError(() => sourceAt(`${locked.url}/a.ra`), "NETWORK", /refuses access \(HTTP 401\)/);
    expect(locked.requests).to.have.length(1);
  });

  it("does not wait for ever for a reply, or for the rest of one", async () => {
    for (const handle of [() => {}, (_, response) => response.write("start")]) {
      const { url } = await serve(handle);
      await expectError(() => sourceAt(`${url}/a.ra`, { timeout: 100, retries: 0 }), "NETWORK", /silent for 100 ms/);
    }
  });

  it("stops on a signal, and on closing", async () => {
    const controller = new AbortController();
    const silent = await serve(() => controller.abort());
    await expectError(() => sourceAt(`${silent.url}/a.ra`, { signal: controller.signal }), "ABORTED");
    const { url } = await serve((request, response, count) => (count > 1 ? source.close() : honest(request, response)));
    const source = await sourceAt(`${url}/a.ra`);
    await expectError(() => readBytes(source, 50_000, 10), "CLOSED");
  });

  it("gets the caller's headers and login on its own origin only", async () => {
    const elsewhere = await serve(honest);
    const home = await serve((request, response) =>
      response.writeHead(302, { location: request.url === "/a.ra" ? "/b.ra" : `${elsewhere.url}/c.ra` }).end(),
    );
    const source = await sourceAt(`${home.url.replace("//", "//me:p%40ss@")}/a.ra`, { headers: { "X-Key": "k" } });
    await expectRange(source, 50_000, 10);
    const seen = ({ requests }) => [
      ...new Set(requests.map(({ headers }) => `${headers["x-key"]} ${headers.authorization}`)),
    ];
    expect(seen(home)).to.deep.equal([`k Basic ${btoa("me:p@ss")}`]);
    expect(seen(elsewhere)).to.deep.equal(["undefined undefined"]);
    expect(source.name).to.equal(`${home.url}/a.ra`);
  });

  it("is not chased round a loop of redirects", async () => {
    const { url } = await serve((_, response) => response.writeHead(307, { location: "/a.ra" }).end());
    await expectError(() => sourceAt(`${url}/a.ra`, { headers: { a: "b" } }), "NETWORK", /redirects/);
  });

  it("is told apart from a web page and from nothing, with its signature kept out of the message", async () => {
    const page = await serve((_, response) => response.writeHead(200, { "content-type": "text/html" }).end("<html>"));
    await expectError(() => sourceAt(`${page.url}/a.ra`), "UNKNOWN_FORMAT", /a\.ra: is a web page/);
    const { url } = await serve((_, response) => response.writeHead(404).end());
    await expectError(() => sourceAt(`${url}/a.ra?signature=secret`), "NOT_FOUND", /\/a\.ra: the server has no such/);
  });

  it("is refused for a wrong call", async () => {
    const { url, requests } = await serve(honest);
    for (const options of [{ retries: -1 }, { timeout: 0 }, { headers: { "no spaces": "x" } }]) {
      await expectError(() => sourceAt(url, options), "INVALID_ARGUMENT");
    }
    await expectError(() => sourceAt("http://"), "INVALID_ARGUMENT", /not a valid URL/);
    await expectError(() => sourceAt("data:,abc"), "UNSUPPORTED", /data: URLs/);
    await expectError(() => sourceAt(42), "INVALID_ARGUMENT");
    expect(requests).to.have.length(0);
  });
});

describe("a folder at a URL", () => {
  const serve = useServers();

  it("is found under any name in a store that forbids what is missing, with the query on each request", async () => {
    const { url } = await serve((request, response) =>
      /^\/a%20b\/(arraydescription\.json|values\/x%23\.bin)\?sig=1$/.test(request.url)
        ? honest(request, response)
        : response.writeHead(403).end(),
    );
    for (const path of ["a b", "a b/"]) {
      const warnings = [];
      const { folder } = await locateRemote(`${url}/${path}?sig=1`, { onWarning: (text) => warnings.push(text) });
      await expectRange(await folder.open("values/x#.bin"), 50_000, 10);
      expect(await folder.open("metadata.json")).to.equal(undefined);
      expect(warnings).to.deep.equal([`${url}/a%20b: metadata.json is forbidden, and is taken to be absent`]);
    }
  });
});

describe("a Blob or bytes", () => {
  it("is read in parts", async () => {
    const file = new File([FILE], "scan.ra");
    for (const input of [file, FILE, FILE.buffer, new DataView(FILE.buffer)])
      await expectRange(await sourceAt(input), 7, 99);
    expect((await sourceAt(file)).name).to.equal("scan.ra");
  });
});
