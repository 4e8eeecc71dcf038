import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { NodeRequest } from "./node_request.ts";

export type Handler = (request: Request) => Promise<Response>;

/** A server that is listening. */
export interface Listener {
  readonly port: number;
  /** Takes no more connections, and resolves once the requests under way are answered. */
  stop(): Promise<void>;
}

async function respond(
  handle: Handler,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const response = await handle(new NodeRequest(incoming, outgoing));
  response.headers.forEach((value, name) => outgoing.setHeader(name, value));
  outgoing.statusCode = response.status;
  if (response.body) outgoing.end(new Uint8Array(await response.arrayBuffer()));
  else outgoing.end();
  // A client reads the answer only once it has sent its whole body.
  incoming.on("data", () => {}).resume();
}

/** Serves `handle` through `node:http`, which Node, Bun and Deno all have. */
export function listen(handle: Handler, host: string, port: number): Promise<Listener> {
  let isStopping = false;
  const server = createServer((incoming, outgoing) => {
    outgoing.on("finish", () => isStopping && incoming.socket.end());
    respond(handle, incoming, outgoing).catch(() =>
      outgoing.headersSent ? outgoing.destroy() : outgoing.writeHead(500).end()
    );
  });
  // Telegraf reuses a connection between flushes, and a server that closes it first causes a resend.
  server.keepAliveTimeout = 120_000;
  return new Promise((resolve, reject) => {
    server.on("error", reject).listen(port, host, () =>
      resolve({
        port: (server.address() as { port: number }).port,
        stop: () =>
          new Promise((stopped) => {
            isStopping = true;
            // A request gets its answer within seconds, unless its body has stalled.
            const timer = setTimeout(() => server.closeAllConnections(), 4000);
            server.close(() => stopped(clearTimeout(timer)));
            server.closeIdleConnections();
          }),
      }));
  });
}
