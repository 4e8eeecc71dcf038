/**
 * A sink for Apache Pinot.
 *
 * @module
 */

export { pinotSink, type PinotSinkOptions, type Segment } from "./sink.ts";
