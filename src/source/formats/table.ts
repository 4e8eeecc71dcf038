import type { Format } from "./format.ts";
import { INFLUXDB } from "./influxdb.ts";
import { OTLP } from "./otlp/format.ts";
import { REMOTE_WRITE } from "./remote_write.ts";

/** The first that recognises a request reads it. */
export const FORMATS: readonly Format[] = [REMOTE_WRITE, OTLP, INFLUXDB];
