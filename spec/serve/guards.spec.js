import { expect } from "chai";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { pack } from "../../dist/index.js";
import { Gate } from "../../dist/serve/gate.js";
import { rawarray, startRawarray } from "../support/command-line.js";
import { expectError, useScratch } from "../support/helpers.js";
import { ask, begin, npyOf, packTree, useServe } from "../support/served.js";
import { sendFile, useServers } from "../support/servers.js";

describe("the server", () => {
  const pathOf = useScratch();
  const serve = useServe();
  const startServer = useServers();
  const small = () => packTree(pathOf, { "a.npy": npyOf([30, 40]), "b.txt": "secret" });
  const statusOf = async (url, options) => (await ask(url, options)).status;

  it("demands its token, which is new each time, and its own host name", async () => {
    const archive = await small();
    const { url } = await serve(archive);
    const other = await serve(archive);
    const { origin, pathname, port } = new URL(url);
    expect(url).to.match(/^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/$/);
    for (const start of ["/", new URL(other.url).pathname, `${pathname.slice(0, -2)}/`, `/x${pathname}`])
      for (const path of ["", "files/b.txt", "zarr/a.npy.ra/.zattrs", "preview/a.npy.ra"])
        expect(await statusOf(origin + start + path), start + path).to.equal(403);
    const hosts = {
      [`localhost:${port}`]: 200,
      "127.0.0.1:9": 200,
      "example.test": 403,
      "127.0.0.1.example.test": 403,
    };
    for (const [host, status] of Object.entries(hosts))
      expect(await statusOf(`${url}files/b.txt`, { headers: { host } }), host).to.equal(status);
  });

  it("allows only the origins that it was given", async () => {
    const { url } = await serve(await small(), { allowOrigin: "https://viewer.test/" });
    for (const origin of ["https://other.test", "null", "https://viewer.test.other.test", "http://127.0.0.1:9"]) {
      const { status, headers } = await ask(`${url}files/b.txt`, { headers: { origin } });
      expect([status, headers["access-control-allow-origin"]]).to.deep.equal([403, undefined]);
    }
    const asked = { origin: "https://viewer.test", "access-control-request-headers": "range" };
    const { status, headers } = await ask(`${url}files/b.txt`, { method: "OPTIONS", headers: asked });
    expect(status).to.equal(200);
    expect(headers).to.include({
      "access-control-allow-origin": asked.origin,
      "access-control-allow-headers": "range",
    });
    await expectError(() => serve(pathOf("archive"), { allowOrigin: "viewer.test" }), "INVALID_ARGUMENT", /scheme/);
  });

  it("serves only what the catalogue lists, and changes nothing", async () => {
    const { url } = await serve(await small());
    writeFileSync(pathOf("archive", "stray.txt"), "not listed");
    const paths = [
      "files/../../tree/b.txt",
      "files/%2e%2e%2ftree%2fb.txt",
      "files/stray.txt",
      "files/a.npy.ra",
      "files/%00",
    ];
    for (const path of [
      ...paths,
      "zarr/../archive/a.npy.ra/.zattrs",
      "zarr/b.txt/",
      "preview/b.txt",
      "files/%zz",
      "browse/__proto__",
    ])
      expect(await statusOf(url, { path: new URL(url).pathname + path }), path).to.equal(404);
    for (const method of ["PUT", "POST", "DELETE", "MKCOL", "MOVE", "COPY", "LOCK", "PROPPATCH"])
      expect(await statusOf(`${url}files/b.txt`, { method }), method).to.equal(405);
  });

  it("refuses requests that are too large", async () => {
    const { url } = await serve(await small());
    const method = "PROPFIND";
    expect(await statusOf(`${url}files/`, { method, headers: { depth: "infinity" } })).to.equal(403);
    expect(await statusOf(`${url}files/`, { method, headers: { depth: "1", "content-length": 1e9 } })).to.equal(413);
    const headers = { depth: "1", "transfer-encoding": "chunked" };
    expect(await statusOf(`${url}files/`, { method, headers, body: Buffer.alloc(70000) })).to.equal(413);
    expect(await statusOf(`${url}files/${"a".repeat(20000)}`)).to.equal(431);
  });

  /** An archive at a URL, so that its reads can be counted and held up. */
  async function remote(shape) {
    writeFileSync(pathOf("a.npy"), npyOf(shape));
    await pack(pathOf("a.npy"), pathOf("a.ra"), { codec: "fast" });
    const bytes = readFileSync(pathOf("a.ra"));
    const state = { held: undefined };
    const { url, requests } = await startServer(async (request, response) => {
      await state.held;
      sendFile(request, response, bytes);
    });
    return Object.assign(state, await serve(`${url}/a.ra`, { threads: 1 }), { requests });
  }

  it("refuses requests that are too many, and answers those that wait", async () => {
    const server = await remote([1000, 1000]);
    let release;
    server.held = new Promise((resolve) => (release = resolve));
    const statuses = [];
    const asks = [];
    while (!statuses.includes(503) && asks.length < 1500) {
      for (let more = 0; more < 50; more++)
        asks.push(
          statusOf(`${server.url}files/a.npy`, { headers: { range: "bytes=-1" } }).then((status) =>
            statuses.push(status),
          ),
        );
      await pause(10);
    }
    while (statuses.length === 0) await pause(10);
    release();
    await Promise.all(asks);
    expect(new Set(statuses)).to.deep.equal(new Set([503, 206]));
    expect(statuses.filter((status) => status === 206).length).to.be.above(1000);
  });

  it("reads no more for a client that has hung up", async () => {
    const { url, requests, close, warnings } = await remote([24, 1000, 1000]);
    const bytesAsked = () =>
      requests.splice(0).reduce((sum, { headers }) => sum + headers.range.match(/\d+/g).reduce((a, b) => b - a), 0);
    for (const range of ["bytes=0-", "bytes=1000-"]) {
      (await begin(`${url}files/a.npy`, { headers: { range } })).destroy();
      await pause(500);
      expect(bytesAsked(), range).to.be.below(2e7);
    }
    await close();
    expect(warnings).to.deep.equal([]);
  });

  it("gives the place of a client that has stalled to one that waits", async () => {
    const { url } = await serve(await packTree(pathOf, { "large.txt": Buffer.alloc(2e7, "text"), "b.txt": "b" }));
    const stalled = await Promise.all(Array.from({ length: 48 }, () => begin(`${url}files/large.txt`)));
    for (const response of stalled) response.on("error", () => {});
    expect(await statusOf(`${url}files/b.txt`)).to.equal(200);
  });

  it("does no work for one who left while waiting", async () => {
    const gate = new Gate(1);
    const leaving = new AbortController();
    const done = [];
    const { signal } = new AbortController();
    const runs = [signal, leaving.signal, signal].map((each, number) => gate.run(each, async () => done.push(number)));
    leaving.abort();
    await Promise.allSettled(runs);
    expect(done).to.deep.equal([0, 2]);
  });

  it("stops on its signal, and names a port that is taken", async () => {
    const controller = new AbortController();
    const { url } = await serve(await small(), { signal: controller.signal });
    const port = Number(new URL(url).port);
    await expectError(() => serve(pathOf("archive"), { port }), "IN_USE", /--port/);
    await expectError(() => serve(pathOf("archive"), { port: 70000 }), "INVALID_ARGUMENT");
    controller.abort();
    expect(new URL((await serve(pathOf("archive"), { port })).url).port).to.equal(`${port}`);
  });

  it("prints its address as a command, and runs until it is stopped", async () => {
    const { child, finished } = startRawarray(["serve", await small(), "--port", "0", "--json"]);
    try {
      const { url } = JSON.parse((await once(child.stdout, "data"))[0]);
      expect(String((await ask(`${url}files/b.txt`)).body)).to.equal("secret");
    } finally {
      child.kill("SIGINT");
    }
    expect(await finished).to.include({ signal: "SIGINT", stderr: "" });
    expect(await rawarray("serve", pathOf("nothing"))).to.include({ code: 1, stdout: "" });
  });
});
