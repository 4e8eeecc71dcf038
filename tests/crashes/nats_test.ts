import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { needs } from "../support/gates.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { BINARIES, startNats, startScript } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines, range } from "../support/rig.ts";

needs(BINARIES.nats, "nats-server")(
  "NATS: three writers share a consumer, and killing one loses nothing",
  async () => {
    const [nats, { server, proxy, stop }] = await Promise.all([startNats(), startReceiver()]);
    const writers = [];
    const connection = await connect({ servers: nats.url });
    try {
      for (const _ of range(3)) {
        writers.push(
          startScript("examples/nats_writer.ts", [
            "--nats",
            nats.url,
            "--url",
            proxy.url,
            "--ack-wait-ms",
            "2000",
          ]),
        );
        await eventually(() => writers.at(-1).output.includes("Consuming"), "a writer to start");
      }
      const manager = await jetstreamManager(connection);
      const js = manager.jetstream();
      const publish = (all) => Promise.all(all.map((line) => js.publish("readings.a", line)));
      const consumer = () => manager.consumers.info("READINGS", "writers");
      await publish([...lines(5000), "m v=NaN 1"]);
      await eventually(
        async () => (await consumer()).num_ack_pending === 0,
        "the first acknowledgements",
      );
      // In the outage the writer that is killed has messages that are nowhere else but in the stream.
      proxy.down = true;
      for (const from of range(3, 1)) await publish(lines(5000, from * 5000));
      await eventually(() => writers[0].output.includes("503"), "the victim to hold messages");
      await writers[0].kill();
      proxy.down = false;
      await publish(lines(5000, 20_000));
      assertEquals(
        (await readBack(server, "plant", "m", 25_000)).map(({ fields }) => fields.v),
        range(25_000),
      );
      await eventually(
        async () => (await consumer()).num_ack_pending === 0,
        "every acknowledgement",
      );
      const dead = await manager.streams.getMessage("DEAD", { seq: 1 });
      assertEquals(dead.string(), "m v=NaN 1");
      assert(dead.header.get("Reason").includes("NaN"));
      await writers[1].kill("SIGINT");
      assertMatch(writers[1].output, /Wrote [1-9]\d* records/);
    } finally {
      await connection.close();
      await Promise.all([...writers.map((writer) => writer.kill()), nats.stop(), stop()]);
    }
  },
);

needs(BINARIES.nats, "nats-server")(
  "NATS: a writer outlasts a huge bad message, a long outage of the database, and one of NATS",
  async () => {
    const [nats, { server, proxy, stop }] = await Promise.all([startNats(), startReceiver()]);
    const args = ["--nats", nats.url, "--url", proxy.url, "--ack-wait-ms", "1500"];
    const writer = startScript("examples/nats_writer.ts", args);
    const connection = await connect({
      servers: nats.url,
      maxReconnectAttempts: -1,
      reconnectTimeWait: 100,
    });
    try {
      await eventually(() => writer.output.includes("Consuming"), "the writer to start");
      const manager = await jetstreamManager(connection);
      const publish = (text) =>
        eventually(() => manager.jetstream().publish("readings.a", text), "NATS");
      const consumer = () => manager.consumers.info("READINGS", "writers");
      await publish("x".repeat(connection.info.max_payload - 10));
      await publish(`${lines(3).join("\n")}\n`);
      await readBack(server, "plant", "m", 3);

      proxy.down = true;
      await Promise.all(lines(100, 3).map(publish));
      // Four tries take at least 3.5 s, which is over twice the consumer's ack_wait.
      await eventually(() => writer.output.split("answered 503").length > 4, "a long outage");
      assertEquals((await consumer()).num_redelivered, 0);
      proxy.down = false;
      await readBack(server, "plant", "m", 103);

      await nats.stop();
      await eventually(() => writer.output.includes("NATS: "), "the writer to miss NATS");
      await nats.start();
      await publish(lines(1, 103)[0]);
      assertEquals(
        (await readBack(server, "plant", "m", 104)).map(({ fields }) => fields.v),
        range(104),
      );
      const dead = await manager.streams.getMessage("DEAD", { seq: 1 });
      assertEquals(dead.header.get("Cut-From-Bytes"), `${connection.info.max_payload - 10}`);
    } finally {
      await connection.close();
      await Promise.all([writer.kill(), nats.stop(), stop()]);
    }
  },
);
