import { expect } from "chai";
import { readFileSync } from "node:fs";
import { convert, encodeRa, info, open, read, readCode, slice, verify } from "../../dist/index.js";
import { locateRemote } from "../../dist/io/locate.js";
import { readBytes } from "../../dist/io/source.js";
import { startRawarray } from "../support/command-line.js";
import { expectError, useScratch } from "../support/helpers.js";
import { noise } from "../support/ra.js";
import { sendFile, useServers } from "../support/servers.js";
import { sweepSize } from "../support/sweep.js";

describe("a server that counts, redirects or hides", () => {
  const serve = useServers();
  const at = useScratch();
  const serveFile = (bytes) => serve((request, response) => sendFile(request, response, bytes));
  const stack = (shape) => ({
    dtype: "uint8",
    shape,
    data: Buffer.alloc(
      shape.reduce((a, b) => a * b),
      noise(99_991),
    ),
  });
  const FILE = Buffer.from(noise(300_000));

  it("is asked a few times, and once for each 4 MiB, for a pass through 200 pages", async () => {
    for (const side of sweepSize([64, 500], [64, 200])) {
      const { output } = await convert(encodeRa(stack([200, side, side])), at(`${side}.tif`));
      const bytes = readFileSync(output);
      const { url, requests } = await serveFile(bytes);
      for (const job of [info, verify]) {
        expect((await job(`${url}/a.tif`)).ok).to.not.equal(false);
        expect(requests.splice(0).length, `${job.name} ${side}`).to.be.at.most(10 + bytes.length / 2 ** 22);
      }
    }
  });

  it("is not read ahead of for a window", async () => {
    for (const [codec, window, most] of [
      ["raw", [slice(), 7], 2 ** 20],
      ["fast", [9, slice(0, 9), slice(0, 9)], 2.5e6],
    ]) {
      const { url, requests } = await serveFile(encodeRa(stack([40, 1000, 1000]), { codec }));
      await (await open(`${url}/a.ra`)).get(window);
      const lengths = requests.map(({ headers }) => headers.range.match(/\d+/g).reduce((first, last) => last - first));
      expect(
        lengths.reduce((a, b) => a + b),
        codec,
      ).to.be.below(most);
    }
  });

  it("is followed once through a redirect, and again when the address it gave has expired", async () => {
    for (const headers of [{}, { "X-Key": "k" }]) {
      let valid = 1;
      const store = await serve((request, response) =>
        request.url === `/b?${valid}` ? sendFile(request, response, FILE) : response.writeHead(403).end(),
      );
      const home = await serve((_, response) => response.writeHead(302, { location: `${store.url}/b?${valid}` }).end());
      const { source } = await locateRemote(`${home.url}/a.ra`, { headers });
      await readBytes(source, 200_000, 10);
      expect(home.requests).to.have.length(1);
      valid = 2;
      expect(FILE.subarray(100_000, 100_010).equals(await readBytes(source, 100_000, 10))).to.equal(true);
      expect(home.requests).to.have.length(2);
    }
  });

  it("is waited for as long as Retry-After says, in seconds or by date, up to ten minutes", async () => {
    const date = new Date(1e12).toUTCString();
    for (const wait of ["120", new Date(1e12 + 120_000).toUTCString()]) {
      const { url, requests } = await serve((_, response) =>
        response.writeHead(429, { date, "retry-after": wait }).end(),
      );
      const warnings = [];
      const signal = AbortSignal.timeout(900);
      await expectError(() => info(`${url}/a.ra`, { signal, onWarning: (text) => warnings.push(text) }), "ABORTED");
      expect([requests.length, /wait 120 s/.test(warnings)]).to.deep.equal([1, true]);
    }
    const { url } = await serve((_, response) => response.writeHead(503, { "retry-after": "3600" }).end());
    await expectError(() => info(`${url}/a.ra`), "NETWORK", /1 try.*wait 3600 s/);
  });

  it("gives all of a file whose HEAD has the compressed length, with no header to say so", async () => {
    for (const most of [Infinity, 50_000]) {
      const { url } = await serve((request, response) => {
        if (request.method === "HEAD") return response.writeHead(200, { "content-length": 180_000 }).end();
        const [first, last] = request.headers.range?.slice(6).split("-") ?? [];
        if (first === undefined) return response.end(FILE);
        const part = FILE.subarray(first, last ? Number(last) + 1 : undefined).subarray(0, most);
        response.writeHead(206, { "content-length": part.length }).end(part);
      });
      expect(FILE.equals((await read(`${url}/a.bin`, { flat: { dtype: "uint8" } })).data)).to.equal(true);
    }
  });

  it("never has its password or signature shown", async () => {
    const { url, requests } = await serve((_, response) => response.writeHead(500).end());
    const secret = `${url.replace("//", "//me:secret@")}/a.ra?signature="secret"`;
    const calls = [["info"], ["verify"], ["pack"], ["reshape", "4"], ["convert", secret]];
    for (const [command, ...rest] of calls) {
      const args = [command, secret, ...rest, "--json", "--retries", "0"];
      const { stdout, stderr } = await startRawarray(args, { cwd: at() }).finished;
      expect(stdout).to.include(`${url}/a.ra`);
      expect(stdout + stderr).to.not.include("secret");
    }
    expect(requests).to.have.length(3);
    const jobs = [
      () => readCode(secret, "r"),
      () => read("s3://me:secret@b/a?secret"),
      () => read("http://me:a/secret@b"),
    ];
    for (const job of jobs) expect((await job().catch((error) => error)).message).to.match(/^(?!.*secret).*:\/\//);
  });
});
