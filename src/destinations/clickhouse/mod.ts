/**
 * A sink for ClickHouse.
 *
 * @module
 */

export { clickHouseSink, type ClickHouseSinkOptions } from "./sink.ts";
