// Starts real servers on loopback, with usage reporting off, each in a folder of its own.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import process from "node:process";
import { eventually, query } from "./influxql.ts";

function onPath(name) {
  return [...process.env.PATH.split(delimiter), "/usr/sbin"].map((folder) => join(folder, name))
    .find(existsSync);
}

export const BINARIES = {
  openGemini: process.env.OPENGEMINI_BIN,
  telegraf: process.env.TELEGRAF_BIN,
  influxDb: onPath("influxd"),
  influxDb18: process.env.INFLUXDB18_BIN,
  influxDb2: process.env.INFLUXDB2_BIN,
  clickHouse: onPath("clickhouse-server"),
  nats: onPath("nats-server"),
  redis: onPath("redis-server"),
  chromium: onPath("chromium"),
  prometheus: onPath("prometheus"),
  promtool: onPath("promtool"),
  systemdAnalyze: onPath("systemd-analyze"),
  bun: onPath("bun"),
  openSsl: onPath("openssl"),
  chdb: existsSync("tests/support/chdb/node_modules/chdb") &&
    resolve("tests/support/chdb/front.mjs"),
};

const children = new Set();
const folders = [];
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

/** A folder that is removed when the process ends. */
export function scratch() {
  folders.push(mkdtempSync(join(tmpdir(), "opengemini-sink-")));
  return folders.at(-1);
}

/** Free ports, below the range that outgoing connections take theirs from. */
export async function freePorts(count) {
  const ports = new Set();
  while (ports.size < count) {
    const port = 10_000 + Math.floor(Math.random() * 12_000);
    const server = createServer().listen(port, "127.0.0.1");
    if (!await once(server, "listening").catch(() => false)) continue;
    await new Promise((resolve) => server.close(resolve));
    ports.add(port);
  }
  return [...ports];
}

/** Starts a process, and keeps what it prints. `input` is its standard input. */
export function start(command, args, { input, ...options } = {}) {
  const child = spawn(command, args, {
    stdio: [input ? "pipe" : "ignore", "pipe", "pipe"],
    ...options,
  });
  child.stdin?.end(input);
  children.add(child);
  const running = {
    pid: child.pid,
    output: "",
    exited: once(child, "close").then(([code]) => (children.delete(child), code)),
    kill: (signal = "SIGKILL") => (child.kill(signal), running.exited),
    stopReading: () => child.stderr.destroy(),
  };
  child.stdout.on("data", (data) => running.output += data);
  child.stderr.on("data", (data) => running.output += data);
  return running;
}

/** A server that can be killed, and started again on the same data and ports. */
async function launch(binary, { config, args, url, ready, ...rest }) {
  const folder = scratch();
  const path = join(folder, "server.xml");
  writeFileSync(path, config(folder));
  let running;
  const server = {
    url,
    ...rest,
    stop: () => running.kill(),
    async start() {
      running = start(binary, args(path), { cwd: folder });
      await eventually(() => ready(server), `${binary} to start`).catch((error) => {
        throw new Error(`${error.message}: ${running.output.slice(-2000)}`);
      });
    },
  };
  await server.start();
  return server;
}

const statusOf = (response) => response.text().then(() => response.status);

/** With `admin`, as "user:password", it asks for credentials. */
export async function startOpenGemini({ admin, data = "", coordinator = "" } = {}) {
  const [http, ...rest] = (await freePorts(6)).map((port) => `127.0.0.1:${port}`);
  const url = `http://${http}`;
  const headers = admin ? { authorization: `Basic ${btoa(admin)}` } : {};
  const post = (path, body?) => fetch(url + path, { method: "POST", body, headers }).then(statusOf);
  return launch(BINARIES.openGemini, {
    url,
    headers,
    post,
    flush: () => post("/debug/ctrl?mod=flush"),
    args: (path) => ["-config", path],
    config: (folder) => `
      [common]
      meta-join = ["${rest[0]}"]
      report-enable = false
      [meta]
      rpc-bind-address = "${rest[0]}"
      bind-address = "${rest[1]}"
      http-bind-address = "${rest[2]}"
      dir = "${folder}/meta"
      [http]
      bind-address = "${http}"
      auth-enabled = ${!!admin}
      [coordinator]
      ${coordinator}
      [data]
      ${data}
      store-ingest-addr = "${rest[3]}"
      store-select-addr = "${rest[4]}"
      store-data-dir = "${folder}/data"
      store-wal-dir = "${folder}/data"
      store-meta-dir = "${folder}/meta"
      [logging]
      path = "${folder}/logs"
      [gossip]
      enabled = false
      [monitor]
      store-enabled = false`,
    async ready(server) {
      const [user, password] = admin?.split(":") ?? [];
      const create = `CREATE USER ${user} WITH PASSWORD '${password}' WITH ALL PRIVILEGES`;
      if (admin) await query({ url }, "", create);
      await query(server, "", "CREATE DATABASE ready");
      return await post("/write?db=ready", "ready v=1") === 204;
    },
  });
}

export async function startInfluxDb(binary = BINARIES.influxDb) {
  const [http, rpc] = (await freePorts(2)).map((port) => `127.0.0.1:${port}`);
  return launch(binary, {
    url: `http://${http}`,
    args: (path) => ["-config", path],
    // Debian's build has the first of these two keys, and InfluxData's the second.
    config: (folder) => `
      reporting-enabled = false
      reporting-disabled = true
      bind-address = "${rpc}"
      [meta]
      dir = "${folder}/meta"
      [data]
      dir = "${folder}/data"
      wal-dir = "${folder}/wal"
      [monitor]
      store-enabled = false
      [http]
      bind-address = "${http}"
      log-enabled = false`,
    ready: (server) => query(server, "", "SHOW DATABASES"),
  });
}

/** InfluxDB 2, with the organization "acme". Each bucket answers InfluxQL as a database. */
export async function startInfluxDb2() {
  const [port] = await freePorts(1);
  const [url, token] = [`http://127.0.0.1:${port}`, "t0ken"];
  const headers = { authorization: `Token ${token}` };
  const api = (path, body) =>
    fetch(`${url}/api/v2/${path}`, { method: "POST", headers, body: JSON.stringify(body) })
      .then((response) => response.json());
  let orgID;
  return launch(BINARIES.influxDb2, {
    url,
    token,
    headers,
    createBucket: (name, everySeconds = 0) =>
      api("buckets", { orgID, name, retentionRules: [{ type: "expire", everySeconds }] }),
    args: () => [
      ...["--reporting-disabled", "--ui-disabled", `--http-bind-address=127.0.0.1:${port}`],
      ...["--bolt-path=./influxd.bolt", "--engine-path=./engine"],
    ],
    config: () => "",
    async ready() {
      const login = { username: "admin", password: "Adm1n-Passw0rd", token };
      return orgID ??= (await api("setup", { ...login, org: "acme", bucket: "contract" })).org.id;
    },
  });
}

/** Its cluster "away" has one shard, at `shardPort`, where nothing listens. */
export async function startClickHouse({ tcpPort } = {}) {
  const [port, shardPort] = await freePorts(2);
  const user = (name, password, profile = "default") =>
    `<${name}><password>${password}</password><networks><ip>127.0.0.1</ip></networks>
     <profile>${profile}</profile><quota>default</quota></${name}>`;
  return launch(BINARIES.clickHouse, {
    url: `http://127.0.0.1:${port}`,
    shardPort,
    args: (path) => [`--config-file=${path}`],
    config: (folder) =>
      `<yandex><logger><level>error</level><console>1</console></logger>
       <listen_host>127.0.0.1</listen_host><http_port>${port}</http_port><path>${folder}/</path>
       <mark_cache_size>5368709120</mark_cache_size><timezone>UTC</timezone>
       ${tcpPort ? `<tcp_port>${tcpPort}</tcp_port>` : ""}
       <remote_servers><away><shard><replica><host>127.0.0.1</host><port>${shardPort}</port>
       </replica></shard></away></remote_servers>
       <profiles><default/><reading><readonly>1</readonly></reading></profiles>
       <quotas><default/></quotas>
       <users>${user("default", "")}${user("writer", "s3cret")}${user("reader", "", "reading")}
       </users></yandex>`,
    ready: async ({ url }) => await fetch(`${url}/ping`).then(statusOf) === 200,
  });
}

export async function startChdb() {
  const [port] = await freePorts(1);
  return launch("node", {
    url: `http://127.0.0.1:${port}`,
    args: () => [BINARIES.chdb, `${port}`, "."],
    config: () => "",
    ready: ({ url }) => fetch(`${url}/ping`).then(statusOf),
  });
}

/** Runs a script of the project's on Deno. */
export function startScript(path, args, options?) {
  return start(process.execPath, ["run", "-A", "--quiet", path, ...args], options);
}

/** Runs one to its end, and gives its exit code and what it printed. */
export async function runScript(path, args = []) {
  const running = startScript(path, args);
  return [await running.exited, running.output];
}

export async function startNats() {
  const [port, monitor] = await freePorts(2);
  return launch(BINARIES.nats, {
    url: `127.0.0.1:${port}`,
    args: () => ["-a", "127.0.0.1", "-p", `${port}`, "-m", `${monitor}`, "-js", "-sd", "."],
    config: () => "",
    ready: async () => await fetch(`http://127.0.0.1:${monitor}/healthz`).then(statusOf) === 200,
  });
}

/** It syncs every write, as a checkpoint store has to. */
export async function startRedis() {
  const [port] = await freePorts(1);
  return launch(BINARIES.redis, {
    url: `redis://127.0.0.1:${port}`,
    args: (path) => [path],
    config: () => `bind 127.0.0.1\nport ${port}\nappendonly yes\nappendfsync always`,
    async ready() {
      const socket = connect(port, "127.0.0.1");
      socket.write("PING\r\n");
      const [answer] = await once(socket, "data").finally(() => socket.destroy());
      return `${answer}`.startsWith("+PONG");
    },
  });
}
