import { type Batch, batchOf } from "../../base/batch.ts";
import { toBytes } from "../../base/bytes.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import type { TaskRunner } from "../../delivery/transport/task.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { formatPoint } from "../../line_protocol/writing/format.ts";
import { timeOf } from "../line_answers.ts";

/**
 * Makes the function that writes a checkpoint point, at the time of the `latest` record. It resolves
 * once that point and all before it have been tried. Such a point is not the user's record, so it
 * gets one try and is not counted.
 */
export function checkpointPointWriter(
  checkpointId: string,
  send: (batch: Batch, client: HttpClient) => Promise<Verdict>,
): (latest: Uint8Array, transport: TaskRunner) => Promise<void> {
  let allTried = Promise.resolve();
  return (latest, transport) => {
    const line = formatPoint({
      measurement: "checkpoint",
      fields: { checkpoint: checkpointId },
      timestamp: timeOf(latest),
    });
    const batch = batchOf([toBytes(`${line}\n`)], "", "");
    const sent = transport.attempt({
      order: Infinity,
      isUrgent: false,
      isWanted: () => true,
      records: () => 0,
      run: (client) => send(batch, client),
    });
    allTried = allTried.then(async () => {
      await sent;
    });
    return allTried;
  };
}
