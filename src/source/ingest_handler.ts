import type { Sink } from "../delivery/sink.ts";
import { portOf, type SubmitPort } from "../delivery/submit.ts";
import { taken } from "./answers.ts";
import { type EndpointOptions, endpointSettings } from "./options.ts";
import { endpoint } from "./reader.ts";
import { submitterFor, type SubmitWrite } from "./submission.ts";

/**
 * Makes, or picks, the sink for a request. `database` is what the client named as `db` or
 * `bucket`: check it before you route by it.
 */
export type SinkForRequest = (
  request: Request,
  database: string | undefined,
) => Sink<never> | Promise<Sink<never>>;

/**
 * An HTTP handler that writes what Telegraf and InfluxDB's clients send to `sink`. It answers 204
 * when every record is written, held, or refused for a fault of its own; and otherwise 503.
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
): (request: Request) => Promise<Response> {
  const settings = endpointSettings(options);
  const submitters = new WeakMap<SubmitPort, SubmitWrite>();
  function submitterOf(chosen: unknown): SubmitWrite {
    const port = portOf(chosen);
    if (!submitters.has(port)) submitters.set(port, submitterFor(port, settings));
    return submitters.get(port)!;
  }
  if (typeof sink !== "function") submitterOf(sink);
  return endpoint(settings, async (write) => {
    const chosen = typeof sink === "function" ? await sink(write.request, write.database) : sink;
    return taken(await submitterOf(chosen)(write), settings);
  });
}
