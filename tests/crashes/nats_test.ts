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
