import type { Sink } from "../delivery/sink.ts";
import { portOf, type SubmitPort } from "../delivery/submit.ts";
import { type EndpointOptions, endpointSettings } from "./options.ts";
import { endpoint } from "./reader.ts";
import { WriteSubmitter } from "./submission.ts";

/**
 * Makes, or picks, the sink for a request. `database` is what the client named as `db` or
 * `bucket`: check it before you route by it.
 */
export type SinkForRequest = (
  request: Request,
  database: string | undefined,
) => Sink<never> | Promise<Sink<never>>;

/** The same, with the retention policy that the client named as `rp`. */
export type SinkRouter = (
  request: Request,
  database: string | undefined,
  retentionPolicy: string | undefined,
) => Sink<never> | Promise<Sink<never>>;

/**
 * An HTTP handler that writes what Telegraf and InfluxDB's clients send to `sink`. It answers 204
 * when every record is written, held, or refused for a fault of its own; and otherwise 503.
 *
 * @throws {TypeError} For a wrong option, or a sink that does not write points.
 *
 * @example
 * ```ts
 * import { openGeminiSink } from "opengemini-sink";
 * import { ingestHandler } from "opengemini-sink/source";
 *
 * const sink = openGeminiSink({ database: "telegraf" });
 * Deno.serve(ingestHandler(sink, { auth: Deno.env.get("INGEST_TOKEN")! }));
 * ```
 */
export function ingestHandler(
  sink: Sink<never> | SinkForRequest,
  options: EndpointOptions,
): (request: Request) => Promise<Response>;
/** The same, with a function that also routes by the retention policy. */
export function ingestHandler(
  sink: SinkRouter,
  options: EndpointOptions,
): (request: Request) => Promise<Response>;
export function ingestHandler(
  sink: Sink<never> | SinkRouter,
  options: EndpointOptions,
): (request: Request) => Promise<Response> {
  const settings = endpointSettings(options);
  const submitters = new WeakMap<SubmitPort, WriteSubmitter>();
  function submitterOf(chosen: unknown): WriteSubmitter {
    const port = portOf(chosen);
    if (!submitters.has(port)) submitters.set(port, new WriteSubmitter(port, settings));
    return submitters.get(port)!;
  }
  if (typeof sink !== "function") submitterOf(sink);
  return endpoint(settings, async (head) => {
    const chosen = typeof sink === "function"
      ? await sink(head.request, head.database, head.retentionPolicy)
      : sink;
    return head.answer(await submitterOf(chosen).submit(head), settings);
  });
}
