/**
 * A durable ingestion endpoint on Cloudflare Workers.
 *
 * @module
 */

export {
  type IngestObject,
  ingestObject,
  type IngestObjectOptions,
  type ObjectState,
} from "./ingest_object.ts";
export { ingestRouter, type IngestRouterOptions, type ObjectNamespace } from "./ingest_router.ts";
