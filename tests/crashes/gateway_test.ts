// `serve` between real Telegraf and real openGemini.

import { assert, assertEquals } from "@std/assert";
import { appendFileSync, readFileSync } from "node:fs";
import { workspace } from "../support/command.ts";
import { needs } from "../support/gates.ts";
import { serving } from "../support/gateway.ts";
import { eventually, readBack } from "../support/influxql.ts";
import { BINARIES, freePorts } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { range } from "../support/rig.ts";
import { startTelegraf } from "../support/telegraf.ts";

/** Each output has a database of its own name. */
const OUTPUTS = {
  http: (url) => `url = "${url}/write?db=http"\ndata_format = "influx"`,
  influxdb: (url) => `urls = ["${url}"]\ndatabase = "influxdb"`,
  influxdb_v2: (url) => `urls = ["${url}"]\nbucket = "influxdb_v2"`,
  influxdb_v3: (url) => `urls = ["${url}"]\ndatabase = "influxdb_v3"`,
};

needs(BINARIES.telegraf && BINARIES.openGemini, "TELEGRAF_BIN and OPENGEMINI_BIN")(
  "Telegraf loses nothing through a name that is not allowed, an outage and SIGKILLs of serve",
  async () => {
    const { server, proxy, stop } = await startReceiver();
    const t = workspace(proxy.url);
    const [port] = await freePorts(1);
    const begin = (databases) =>
      serving(t, `--listen ${port} --no-auth --state state --databases ${databases}`);
    // Every hundredth record of the later rounds has a type that the server refuses.
    const isBad = (n) => n >= 1000 && n % 100 === 0;
    const lineOf = (n) => `m v=${isBad(n) ? `"${n}"` : n} ${1.7e9 + n}000000000`;
    const append = (round) =>
      appendFileSync(`${t.folder}/in.lp`, `${range(1000, round * 1000).map(lineOf).join("\n")}\n`);
    const names = Object.keys(OUTPUTS);
    append(0);
    let gateway = await begin("other");
    const telegraf = startTelegraf(t.folder, {
      outputs: names.map((name) => `[[outputs.${name}]]\n${OUTPUTS[name](gateway.url)}`),
      flushInterval: "100ms",
      batchSize: 1000,
      bufferLimit: 100_000,
    });
    try {
      const hasFailed = (name) => telegraf.output.includes(`writing to outputs.${name}:`);
      await eventually(() => names.every(hasFailed), "a 503 for each output");
      await gateway.running.kill();
      gateway = await begin(names);
      for (const name of names) await readBack(server, name, "m", 1000);
      for (const round of range(8, 1)) {
        proxy.down = round >= 3 && round <= 6;
        append(round);
        const isBusy = async () =>
          /points_received_total\{.*\} [1-9]/.test(await gateway.metrics());
        await eventually(isBusy, "records", 60_000);
        await gateway.running.kill();
        gateway = await begin(names);
        // An inherited backlog counts as received, so the next kill may come at any moment.
        await gateway.send("/write?db=http", "tick v=1 1");
      }
      const all = range(9000);
      const good = all.filter((n) => !isBad(n));
      for (const name of names) {
        const stored = await readBack(server, name, "m", good.length);
        assertEquals(stored.map(({ fields }) => fields.v), good, name);
      }
      const refusedIn = (name) =>
        readFileSync(`${t.folder}/state/refused.lp`, "utf8").split("# CONTEXT-DATABASE:")
          .filter((section) => section.startsWith(`${name}\n`)).join("");
      const hasAll = (name) => all.filter(isBad).every((n) => refusedIn(name).includes(lineOf(n)));
      assert(await eventually(() => names.every(hasAll), "the refused records"));
    } finally {
      await telegraf.kill();
      await gateway.running.kill();
      await stop();
    }
  },
);
