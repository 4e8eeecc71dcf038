// One of any number of writers that share a JetStream consumer. Each message is one line of line
// protocol. It should have a time, since a message that comes again would get another.
//
//   deno run -A examples/nats_writer.ts --nats localhost:4222 --url http://localhost:8086

import { parseArgs } from "node:util";
import { AckPolicy, jetstreamManager, type JsMsg } from "@nats-io/jetstream";
import { connect, headers, nanos } from "@nats-io/transport-node";
import { memoryStore, openGeminiSink } from "opengemini-sink";
import { runMain } from "./support/exit.ts";

const { values } = parseArgs({
  options: {
    nats: { type: "string", default: "localhost:4222" },
    url: { type: "string" },
    database: { type: "string", default: "plant" },
    "ack-wait-ms": { type: "string", default: "30000" },
  },
});

await runMain(async () => {
  const connection = await connect({ servers: values.nats });
  const manager = await jetstreamManager(connection);
  await manager.streams.add({ name: "READINGS", subjects: ["readings.>"] });
  await manager.streams.add({ name: "DEAD", subjects: ["dead.readings"] });
  await manager.consumers.add("READINGS", {
    durable_name: "writers",
    ack_policy: AckPolicy.Explicit,
    ack_wait: nanos(Number(values["ack-wait-ms"])),
    max_ack_pending: 200_000,
  });
  const js = manager.jetstream();
  const messages = await (await js.consumers.get("READINGS", "writers")).consume({
    max_messages: 2000,
  });

  // A record's position is how many messages this writer has taken, up to and with it.
  const unacknowledged: JsMsg[] = [];
  let acknowledged = 0;
  async function* records() {
    for await (const message of messages) {
      yield { message, count: acknowledged + unacknowledged.push(message) };
    }
  }

  const decoder = new TextDecoder("utf-8", { fatal: true });
  const sink = openGeminiSink<{ message: JsMsg; count: number }, number>({
    url: values.url,
    database: values.database,
    converter: ({ message }) => decoder.decode(message.data),
    async onReject({ record, line, reason }) {
      const why = headers();
      why.set("Reason", JSON.stringify(reason));
      await js.publish("dead.readings", record?.message.data ?? line, { headers: why });
    },
    onEvent: (event) => event.type === "nodeDown" && console.error(event.error.message),
    checkpoint: {
      // JetStream is the durable store. With nothing held here, a commit means written.
      store: memoryStore(),
      id: crypto.randomUUID(),
      maxStoredBytes: 0,
      intervalMs: 200,
      position: ({ count }) => count,
      onCommit(count) {
        for (const message of unacknowledged.splice(0, count - acknowledged)) message.ack();
        acknowledged = count;
      },
    },
  });

  Deno.addSignalListener("SIGINT", () => messages.stop());
  console.log("Consuming readings.>");
  await ReadableStream.from(records()).pipeTo(sink);
  await connection.drain();
  console.log(`Wrote ${sink.metrics().totalPointsWritten} records.`);
});
