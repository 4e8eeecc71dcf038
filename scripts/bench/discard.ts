// A server that answers 204 to any write. It keeps the bodies, and counts their lines only when it
// is asked, so that counting takes no time from a run. With `db=void` it keeps nothing, and with
// `db=slow` it also takes 2 ms to answer.

import { Buffer } from "node:buffer";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { gunzipSync } from "node:zlib";

let bodies: { chunks: Buffer[]; packed: boolean }[] = [];

function count(): number {
  let lines = 0;
  for (const { chunks, packed } of bodies) {
    const body = packed ? gunzipSync(Buffer.concat(chunks)) : Buffer.concat(chunks);
    for (let at = 0; at < body.length; lines++) at = body.indexOf(0x0a, at) + 1 || body.length;
  }
  bodies = [];
  return lines;
}

const server = createServer((request, response) => {
  if (request.url === "/count") return response.end(`${count()}`);
  if (request.url!.includes("db=down")) {
    return request.resume().on("end", () => response.writeHead(503).end());
  }
  if (request.url!.includes("db=slow")) {
    return request.resume().on("end", () => setTimeout(() => response.writeHead(204).end(), 2));
  }
  const chunks: Buffer[] = [];
  if (!request.url!.includes("db=void")) {
    bodies.push({ chunks, packed: request.headers["content-encoding"] === "gzip" });
  }
  request.on("data", (chunk) => chunks.push(chunk)).on("end", () => response.writeHead(204).end());
}).listen(
  0,
  "127.0.0.1",
  () => console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
server.keepAliveTimeout = 600_000;
