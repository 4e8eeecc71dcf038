// Real Telegraf, as a client of the endpoints.

import { writeFileSync } from "node:fs";
import { BINARIES, start } from "./processes.ts";

/** Starts a Telegraf that follows `in.lp` in `folder`. `outputs` are stanzas of its configuration. */
export function startTelegraf(folder, { outputs, flushInterval, batchSize, bufferLimit }) {
  writeFileSync(
    `${folder}/telegraf.conf`,
    `[agent]
    omit_hostname = true
    flush_interval = "${flushInterval}"
    precision = "1ns"
    metric_batch_size = ${batchSize}
    metric_buffer_limit = ${bufferLimit}
    [[inputs.tail]]
    files = ["${folder}/in.lp"]
    initial_read_offset = "beginning"
    path_tag = ""
    max_undelivered_lines = ${bufferLimit}
    data_format = "influx"
    ${outputs.join("\n")}`,
  );
  return start(BINARIES.telegraf, ["--config", `${folder}/telegraf.conf`]);
}
