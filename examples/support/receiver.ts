import { LineProtocolParseStream } from "opengemini-sink";

/** A small stand-in for a server, on a free loopback port. It counts points, and keeps none. */
export function startReceiver(): {
  url: string;
  counts: Map<string, number>;
  stop(): Promise<void>;
} {
  const counts = new Map<string, number>();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async ({ body }) => {
    const points = body?.pipeThrough(new DecompressionStream("gzip")).pipeThrough(
      new LineProtocolParseStream(),
    );
    for await (const { measurement } of points ?? []) {
      counts.set(measurement, (counts.get(measurement) ?? 0) + 1);
    }
    return new Response(null, { status: 204 });
  });
  return { url: `http://127.0.0.1:${server.addr.port}`, counts, stop: () => server.shutdown() };
}
