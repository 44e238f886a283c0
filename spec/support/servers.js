// Web servers for tests, all on the loopback address.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

async function startServer(handle) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handle(request, response, requests.length);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests, stop };
}

/** Call in a `describe`. Returns `startServer`, with each server stopped after its test. */
export function useServers() {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));
  return async (handle) => servers[servers.push(await startServer(handle)) - 1];
}

/** Answers as a well-behaved server does, with at most `most` bytes of a range. */
export function sendFile(request, response, bytes, headers = {}, most = Infinity) {
  const [first, last = Infinity] = request.headers.range?.match(/\d+/g).map(Number) ?? [];
  if (first === undefined) return response.writeHead(200, { ...headers, "content-length": bytes.length }).end(bytes);
  if (first >= bytes.length) return response.writeHead(416, { "content-range": `bytes */${bytes.length}` }).end();
  const part = bytes.subarray(first, Math.min(last + 1, first + most));
  const range = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
  response.writeHead(206, { ...headers, "content-length": part.length, "content-range": range }).end(part);
}

/** Serves `folder`, which also takes nginx's own files. `bytesSent` reads the sum from its log. */
export async function startNginx(folder, locations = "") {
  const placeholder = await startServer();
  await placeholder.stop();
  const { url } = placeholder;
  const temporaryPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path temp;`);
  const configuration = `
    daemon off; master_process off; pid nginx.pid; events {}
    http {
      log_format sent $body_bytes_sent; access_log sent.log sent; ${temporaryPaths.join(" ")}
      server { listen ${new URL(url).host}; root .; ${locations} }
    }`;
  writeFileSync(join(folder, "nginx.conf"), configuration);
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "error.log"], { stdio: "ignore" });
  const exited = once(nginx, "exit");
  while (!(await fetch(url, { method: "HEAD" }).catch(() => false))) {
    if (nginx.exitCode !== null) throw new Error(readFileSync(join(folder, "error.log"), "utf8"));
    await pause(20);
  }
  const logged = () => readFileSync(join(folder, "sent.log"), "utf8").split("\n").map(Number);
  return { url, bytesSent: () => logged().reduce((sum, bytes) => sum + bytes), stop: () => (nginx.kill(), exited) };
}
