/**
 * A sink for InfluxDB 1, 2 and 3.
 *
 * @module
 */

export { influxDbSink, type InfluxDbSinkOptions } from "./sink.ts";
