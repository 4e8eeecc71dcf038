// A three-node openGemini cluster on 127.0.0.1 to 127.0.0.3, with usage reporting off.

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { eventually, query } from "./influxql.ts";
import { BINARIES, freePorts, scratch, start } from "./processes.ts";

const ROLES = ["meta", "store", "sql"];
const HOSTS = ["127.0.0.1", "127.0.0.2", "127.0.0.3"];
const binaryOf = (role) => `${dirname(BINARIES.openGemini)}/ts-${role}`;

export const HAS_CLUSTER = BINARIES.openGemini && ROLES.map(binaryOf).every(existsSync);

function configOf(host, folder, ports, policy) {
  const [http, join, raft, admin, ingest, select, metaGossip, storeGossip, sqlGossip] = ports;
  const everyNode = (port) => JSON.stringify(HOSTS.map((host) => `${host}:${port}`));
  return `
    [common]
    meta-join = ${everyNode(join)}
    ha-policy = "${policy}"
    report-enable = false
    pprof-enabled = false
    [meta]
    rpc-bind-address = "${host}:${join}"
    bind-address = "${host}:${raft}"
    http-bind-address = "${host}:${admin}"
    dir = "${folder}/meta"
    [http]
    bind-address = "${host}:${http}"
    [data]
    store-ingest-addr = "${host}:${ingest}"
    store-select-addr = "${host}:${select}"
    store-data-dir = "${folder}/data"
    store-wal-dir = "${folder}/data"
    store-meta-dir = "${folder}/meta"
    [logging]
    path = "${folder}/logs"
    [gossip]
    enabled = true
    bind-address = "${host}"
    meta-bind-port = ${metaGossip}
    store-bind-port = ${storeGossip}
    sql-bind-port = ${sqlGossip}
    members = ${everyNode(metaGossip)}
    [monitor]
    store-enabled = false`;
}

/** `policy` is "write-available-first" or "replication". Nodes are numbered from 0. */
export async function startCluster(policy) {
  const [root, ports] = [scratch(), await freePorts(9)];
  const urls = HOSTS.map((host) => `http://${host}:${ports[0]}`);
  const running = new Map();
  const post = (url, body?) =>
    fetch(url, { method: "POST", body }).then((r) => r.text().then(() => r.status));
  const cluster = {
    url: urls[0],
    urls,
    flush: () => post(`${urls[0]}/debug/ctrl?mod=flush`),
    start(role, node) {
      const folder = `${root}/${node}`;
      mkdirSync(folder, { recursive: true });
      writeFileSync(`${folder}/${role}.conf`, configOf(HOSTS[node], folder, ports, policy));
      const args = ["-config", `${role}.conf`];
      running.set(role + node, start(binaryOf(role), args, { cwd: folder }));
    },
    kill: (role, node) => running.get(role + node).kill(),
    stop: () => Promise.all([...running.values()].map((process) => process.kill())),
  };
  for (const role of ROLES) HOSTS.forEach((_, node) => cluster.start(role, node));
  const replicas = policy === "replication" ? " REPLICAS 3" : "";
  await eventually(
    async () => {
      const [stores] = await query(cluster, "", "SHOW CLUSTER");
      if (stores.values.filter((row) => row.includes("data") && row.includes("alive")).length < 3) {
        return false;
      }
      await query(cluster, "", `CREATE DATABASE contract${replicas}`);
      const statuses = await Promise.all(
        urls.map((url) => post(`${url}/write?db=contract`, "ready v=1")),
      );
      return statuses.every((status) => status === 204);
    },
    "the cluster",
    120_000,
  );
  return cluster;
}
