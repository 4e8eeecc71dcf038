// One of any number of writers that share a JetStream consumer. Each message is one or more lines of
// line protocol. They should have times, since a message that comes again would get new ones.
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

const ackWaitMs = Number(values["ack-wait-ms"]);
const PREFETCH = 2000;

type Item = { line: Uint8Array; count: number };

/** The lines of a message, which may be empty. openGemini holds no newline in a string, so each ends one. */
function linesOf(data: Uint8Array): Uint8Array[] {
  const lines: Uint8Array[] = [];
  let start = 0;
  for (let end; (end = data.indexOf(0x0a, start)) >= 0; start = end + 1) {
    lines.push(data.subarray(start, end));
  }
  return [...lines, data.subarray(start)];
}

await runMain(async () => {
  const connection = await connect({ servers: values.nats, maxReconnectAttempts: -1 });
  (async () => {
    for await (const { type } of connection.status()) {
      if (type === "disconnect" || type === "reconnect") console.error(`NATS: ${type}ed`);
    }
  })();
  const manager = await jetstreamManager(connection);
  await manager.streams.add({ name: "READINGS", subjects: ["readings.>"] });
  await manager.streams.add({ name: "DEAD", subjects: ["dead.readings"] });
  await manager.consumers.add("READINGS", {
    durable_name: "writers",
    ack_policy: AckPolicy.Explicit,
    ack_wait: nanos(ackWaitMs),
    max_ack_pending: 200_000,
  });
  const js = manager.jetstream();
  const consumer = await js.consumers.get("READINGS", "writers");

  // Messages that this writer has, oldest first. JetStream is told that it still works on them.
  const unacknowledged: JsMsg[] = [];
  const keepAlive = setInterval(
    () => unacknowledged.forEach((message) => message.working()),
    ackWaitMs / 3,
  );
  let acknowledged = 0;
  let isStopping = false;

  /** Each line of each message. `count` is how many messages are complete with this line. */
  async function* records(): AsyncGenerator<Item[]> {
    for (let count = 0; !isStopping;) {
      // A fetch asks for no more than can be kept alive, and is simply made again after a fault.
      const items: Item[] = [];
      try {
        for await (
          const message of await consumer.fetch({ max_messages: PREFETCH, expires: 1000 })
        ) {
          unacknowledged.push(message);
          const lines = linesOf(message.data);
          for (const [i, line] of lines.entries()) {
            items.push({ line, count: count + +(i === lines.length - 1) });
          }
          count++;
        }
      } catch (error) {
        console.error(`NATS: ${(error as Error).message}`);
        await new Promise((resolve) => setTimeout(resolve, 1000));
      }
      if (items.length > 0) yield items;
    }
  }

  /** Publishes a bad line with its reason. It is cut to leave room for that, and retried while NATS is away. */
  async function deadLetter(line: Uint8Array, reason: string): Promise<void> {
    const why = headers();
    const room = (connection.info?.max_payload ?? 1 << 20) - 8192;
    why.set("Reason", JSON.stringify(reason.slice(0, 1000)));
    if (line.length > room) why.set("Cut-From-Bytes", `${line.length}`);
    for (;;) {
      try {
        return void await js.publish("dead.readings", line.subarray(0, room), { headers: why });
      } catch (error) {
        if (isStopping) throw error;
        console.error(`NATS: ${(error as Error).message}`);
        await new Promise((resolve) => setTimeout(resolve, 1000));
      }
    }
  }

  const decoder = new TextDecoder("utf-8", { fatal: true });
  const sink = openGeminiSink<Item, number>({
    url: values.url,
    database: values.database,
    converter({ line }) {
      const text = decoder.decode(line);
      return /^\s*(#|$)/.test(text) ? null : text;
    },
    onReject: ({ record, line, reason }) =>
      deadLetter(record?.line ?? new TextEncoder().encode(line), reason),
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

  Deno.addSignalListener("SIGINT", () => isStopping = true);
  console.log("Consuming readings.>");
  await ReadableStream.from(records()).pipeTo(sink).finally(() => clearInterval(keepAlive));
  await connection.drain();
  console.log(`Wrote ${sink.metrics().totalPointsWritten} records.`);
});
