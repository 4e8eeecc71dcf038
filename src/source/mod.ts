/**
 * HTTP endpoints that take what Telegraf and InfluxDB's clients send.
 *
 * @module
 */

export { ingestHandler, type SinkForRequest, type SinkRouter } from "./ingest_handler.ts";
export {
  type LineProtocolSource,
  lineProtocolSource,
  type LineProtocolSourceOptions,
} from "./line_protocol_source.ts";
export type { Auth, EndpointOptions } from "./options.ts";
