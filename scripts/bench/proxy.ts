// The least that an endpoint can do: it forwards each body unchecked. Usage: proxy.js PORT URL

import { Buffer } from "node:buffer";
import { createServer } from "node:http";
import process from "node:process";

const [port, url] = process.argv.slice(2);
const address = { hostname: "127.0.0.1", port: Number(port) };

async function forward(body: BodyInit): Promise<number> {
  const answer = await fetch(`${url}/write?db=slow`, { method: "POST", body });
  await answer.arrayBuffer();
  return answer.status;
}

async function handle(request: Request): Promise<Response> {
  return new Response(null, { status: await forward(await request.arrayBuffer()) });
}

if (globalThis.Bun) globalThis.Bun.serve({ ...address, fetch: handle });
else if (globalThis.Deno) Deno.serve({ ...address, onListen() {} }, handle);
else {
  createServer((request, response) => {
    const chunks: Uint8Array[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", async () => response.writeHead(await forward(Buffer.concat(chunks))).end());
  }).listen(address.port, address.hostname);
}
