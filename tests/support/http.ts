// Real sockets, for what a scripted `fetch` cannot show.

import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:http";

/** Serves `handle(request, socket)` on a free loopback port. If it gives nothing, the socket dies. */
export async function serve(handle) {
  const server = createServer(async (incoming, outgoing) => {
    try {
      const body = Buffer.concat(await incoming.toArray());
      const { method, headers } = incoming;
      const init = { method, headers, body: ["GET", "HEAD"].includes(method) ? null : body };
      const response = await handle(new Request(url + incoming.url, init));
      const bytes = new Uint8Array(await response.arrayBuffer());
      outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(bytes);
    } catch {
      incoming.socket.destroy();
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  function stop() {
    server.close();
    server.closeAllConnections();
  }
  return { url, stop };
}

/**
 * A proxy before `target`. In the mode "down" it answers 503 itself, and `loses()` makes it cut
 * the connection after the target has taken a write.
 */
export async function gate(target, loses = () => false) {
  const state = { down: false, writes: 0, refused: 0, lost: 0 };
  const server = await serve(async (request) => {
    if (state.down) return state.refused++, new Response(null, { status: 503 });
    const { pathname, search } = new URL(request.url);
    const kept = [...request.headers].filter(([name]) => /^(content-(type|enc)|auth)/.test(name));
    const body = request.body && await request.arrayBuffer();
    const response = await fetch(target + pathname + search, {
      method: request.method,
      headers: kept,
      body,
    });
    const text = await response.text();
    const isWrite = body && search !== "";
    if (isWrite) state.writes++;
    if (isWrite && loses()) return void state.lost++;
    return new Response(text || null, {
      status: response.status,
      headers: [...response.headers].filter(([name]) => name.startsWith("x-")),
    });
  });
  return Object.assign(state, server);
}
