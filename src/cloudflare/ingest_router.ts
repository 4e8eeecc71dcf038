import { SYSTEM_CLOCK } from "../base/async/clock.ts";
import type { Rejection } from "../base/codec.ts";
import { integer } from "../base/options.ts";
import type { ParsedPoint } from "../line_protocol/point.ts";
import { NumberedLines } from "../line_protocol/writing/numbered_lines.ts";
import { HttpError, report, unavailable } from "../source/answers.ts";
import { type EndpointOptions, endpointSettings } from "../source/options.ts";
import { forEachPoint } from "../source/points.ts";
import { endpoint, type Write } from "../source/reader.ts";
import { REPORT_HEADER } from "./ingest_object.ts";

/** The part of a Durable Object namespace that the router uses. */
export interface ObjectNamespace<Id = unknown> {
  /** The id of the object with this name. */
  idFromName(name: string): Id;
  /** A stub of that object. */
  get(id: Id): {
    fetch(
      url: string,
      init: { method: string; headers: Record<string, string>; body: Uint8Array<ArrayBuffer> },
    ): Promise<{ status: number; text(): Promise<string> }>;
  };
}

/** Options of {@linkcode ingestRouter}. */
export interface IngestRouterOptions extends EndpointOptions {
  /**
   * How many objects share the load, at most 32. A change moves series between objects, and
   * their order does not hold against what the old ones still have.
   *
   * @default 4
   */
  shards?: number | undefined;
}

/** FNV-1a of a series. It decides where stored records are, so it never changes. */
function hashOf({ measurement, tags }: ParsedPoint): number {
  const series = [measurement, ...Object.keys(tags).sort().flatMap((key) => [key, tags[key]])].join(
    "\n",
  );
  let hash = 0x811c9dc5;
  for (let i = 0; i < series.length; i++) hash = Math.imul(hash ^ series.charCodeAt(i), 0x01000193);
  return hash >>> 8;
}

/**
 * An HTTP handler that spreads writes over the {@linkcode ingestObject}s of `namespace`, and keeps
 * each series on one. It answers 204 once each of them holds its share.
 *
 * @throws {TypeError} For a wrong option, or if `namespace` is not a binding.
 *
 * @example
 * ```ts
 * import { ingestRouter, type ObjectNamespace } from "opengemini-sink/cloudflare";
 *
 * export default {
 *   fetch: (request: Request, env: { INGEST: ObjectNamespace; INGEST_TOKEN: string }) =>
 *     ingestRouter(env.INGEST, { auth: env.INGEST_TOKEN })(request),
 * };
 * ```
 */
export function ingestRouter<Id>(
  namespace: ObjectNamespace<Id>,
  options: IngestRouterOptions,
): (request: Request) => Promise<Response> {
  const settings = endpointSettings(options, { shards: integer(1, 32) });
  const { shards = 4 } = options;
  if (typeof namespace?.idFromName !== "function") {
    throw new TypeError(
      "ingestRouter needs a Durable Object binding. Check the wrangler configuration",
    );
  }

  async function forward(
    shard: number,
    lines: NumberedLines,
    { request, precision }: Write,
  ): Promise<Rejection[]> {
    const query = new URL(request.url).searchParams;
    query.set("precision", precision);
    const authorization = request.headers.get("authorization");
    const response = await namespace.get(namespace.idFromName(`shard-${shard}`)).fetch(
      `https://object/write?${query}`,
      {
        method: "POST",
        headers: { [REPORT_HEADER]: "1", ...authorization && { authorization } },
        body: lines.take(),
      },
    );
    const text = await response.text();
    if (response.status === 204) return [];
    if (response.status === 400) return (JSON.parse(text) as { rejected: Rejection[] }).rejected;
    throw response.status < 500 ? new HttpError(response.status, text.trim()) : new Error(text);
  }

  return endpoint(settings, async (head) => {
    const write = await head.read();
    const bodies = new Map<number, NumberedLines>();
    const unparsed = forEachPoint(write, (point, line) => {
      const shard = hashOf(point) % shards;
      if (!bodies.has(shard)) bodies.set(shard, new NumberedLines());
      write.share.take(line.end - line.start + 1);
      bodies.get(shard)!.add(line.bytes.subarray(line.start, line.end), line.lineNumber);
    });
    let cancel = (): void => {};
    const refused = await new Promise<Rejection[][]>((resolve, reject) => {
      cancel = SYSTEM_CLOCK.after(settings.maxWaitMs, reject);
      Promise.all([...bodies].map(([shard, body]) => forward(shard, body, write))).then(
        resolve,
        reject,
      );
    }).catch((error) => {
      throw error instanceof HttpError ? error : unavailable("An object has not taken its records");
    }).finally(cancel);
    const rejected = unparsed.concat(...refused);
    await report(rejected, settings.onReject, {
      clock: SYSTEM_CLOCK,
      maxWaitMs: settings.maxWaitMs,
    });
    return head.answer(rejected, settings);
  });
}
