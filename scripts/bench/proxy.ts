// The least that an endpoint can do: it forwards each body unchecked. Usage: proxy.ts PORT URL

import process from "node:process";

const [port, url] = process.argv.slice(2);
const address = { hostname: "127.0.0.1", port: Number(port) };

async function forward(request: Request): Promise<Response> {
  const body = await request.arrayBuffer();
  const answer = await fetch(`${url}/write?db=slow`, { method: "POST", body });
  await answer.arrayBuffer();
  return new Response(null, { status: answer.status });
}

if (globalThis.Bun) globalThis.Bun.serve({ ...address, fetch: forward });
else Deno.serve({ ...address, onListen() {} }, forward);
