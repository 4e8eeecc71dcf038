// Runs the installed package where people put it: in test runners, an edge runtime, and behind a proxy.

import { assertEquals, assertMatch } from "@std/assert";
import { it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { once as nextEvent } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import process from "node:process";
import { OpenGeminiDouble } from "../support/double.ts";
import { serve } from "../support/http.ts";
import { readBack } from "../support/influxql.ts";
import { install, once, run, tarball } from "../support/install.ts";
import { freePorts, scratch, start } from "../support/processes.ts";

const HOSTS = [
  "jest@30.5.2",
  "jest-environment-jsdom@30.5.2",
  "vitest@3.2.7",
  "edge-runtime@4.0.1",
  "undici@6.29.2",
];
const installed = once(async () =>
  install("npm", "install", "--no-audit", await tarball(), ...HOSTS)
);

async function appWith(files) {
  const app = await installed();
  for (const [name, text] of Object.entries(files)) writeFileSync(`${app}/${name}`, text);
  return app;
}

/** Tests for any runner. `timers` is its object that has `useFakeTimers`. */
const unitTests = (timers) => `
  function recording(options) {
    const bodies = [];
    const fetch = async (url, init) => {
      if (url.includes("/write")) bodies.push(init.body);
      return new Response(null, { status: 204 });
    };
    const sink = openGeminiSink({ database: "db", compression: "none", fetch, ...options });
    return { sink, bodies, lines: () => bodies.map((body) => new TextDecoder().decode(body)) };
  }
  afterEach(() => ${timers}.useRealTimers());

  test("a Date and bytes from outside the sandbox are taken", async () => {
    const { sink, lines } = recording();
    const { mtime } = statSync(".");
    await sink.send({ measurement: "m", fields: { v: 1 }, timestamp: mtime });
    await sink.send(Buffer.from("m v=2 2\\n"));
    expect(lines()).toEqual([\`m v=1 \${+mtime}000000\\n\`, "m v=2 2\\n"]);
  });

  test("with fake timers, send, flush, a pipe and close resolve", async () => {
    ${timers}.useFakeTimers();
    const { sink, bodies } = recording({ compression: undefined, onError() {} });
    await sink.send("m v=1 1");
    sink.add("m v=2 2");
    await sink.flush();
    await new ReadableStream({ start: (c) => (c.enqueue("m v=3 3"), c.close()) }).pipeTo(sink);
    expect(bodies.length).toBe(3);
    expect(${timers}.getTimerCount()).toBe(0);
  });

  test("with fake timers, an outage passes at once", async () => {
    ${timers}.useFakeTimers();
    const { sink } = recording({ fetch: async () => new Response(null, { status: 503 }) });
    const failed = sink.send("m v=1 1").catch((error) => error.code);
    await ${timers}.advanceTimersByTimeAsync(60000);
    expect(await failed).toBe("unavailable");
  });`;

it("under Jest it works with fake timers, and in a jsdom project with one line of set-up", async () => {
  const tests = `const { openGeminiSink } = require("opengemini-sink");
    const { statSync } = require("node:fs");${unitTests("jest")}`;
  const app = await appWith({ "jest.test.cjs": `/** @jest-environment node */\n${tests}` });
  const output = await run(app, "node_modules/.bin/jest", "--env=jsdom", "jest.test.cjs");
  assertMatch(output, /Tests: +3 passed, 3 total/);
});

it("under Vitest it works with fake timers, on Node and in jsdom", async () => {
  const app = await appWith({
    "vi.test.mjs": `import { openGeminiSink } from "opengemini-sink";
      import { statSync } from "node:fs";
      import { afterEach, expect, test, vi } from "vitest";${unitTests("vi")}`,
  });
  for (const environment of ["node", "jsdom"]) {
    const args = ["run", `--environment=${environment}`, "vi.test.mjs"];
    assertMatch(await run(app, "node_modules/.bin/vitest", ...args), /Tests +3 passed \(3\)/);
  }
});

it("in Vercel's edge-runtime it writes with the default options", async () => {
  const app = await appWith({
    "edge.mjs": `import { openGeminiSink } from "opengemini-sink";
      globalThis.write = (url) => openGeminiSink({ url, database: "db" })
        .send({ measurement: "m", fields: { v: 1 }, timestamp: new Date(5) });`,
    "host.mjs": `import { EdgeRuntime } from "edge-runtime";
      import { readFileSync } from "node:fs";
      const runtime = new EdgeRuntime({ initialCode: readFileSync("edge.js", "utf8") });
      await runtime.evaluate("write")(process.argv[2]);`,
  });
  await run(app, "esbuild", "edge.mjs", "--bundle", "--outfile=edge.js");
  const server = await serve(new OpenGeminiDouble().fetch);
  try {
    await run(app, "node", "host.mjs", server.url);
    assertEquals((await readBack(server, "db", "m")).length, 1);
  } finally {
    server.stop();
  }
});

const RUNTIMES = { Node: ["node"], Bun: ["bun"], Deno: ["deno", "run", "-A"] };

it("a script whose send is held exits, and the next start sends the record", async () => {
  const app = await appWith({
    "held.mjs": `import { openGeminiSink } from "opengemini-sink";
      import { fileStore } from "opengemini-sink/stores/file";
      const [url, folder, line] = process.argv.slice(2);
      const checkpoint = { store: fileStore(folder), id: "a" };
      await openGeminiSink({ url, database: "db", checkpoint }).send(line);`,
  });
  for (const command of Object.values(RUNTIMES)) {
    const double = new OpenGeminiDouble();
    let isDown = true;
    const server = await serve((request) => isDown ? undefined : double.fetch(request));
    const folder = scratch();
    try {
      await run(app, ...command, "held.mjs", server.url, folder, "m v=1 1");
      isDown = false;
      await run(app, ...command, "held.mjs", server.url, folder, "m v=2 2");
      assertEquals((await readBack(server, "db", "m")).length, 2);
    } finally {
      server.stop();
    }
  }
});

/** A proxy that takes every request to `port`, whatever its address. */
async function proxyTo(port) {
  const proxy = createServer(async (incoming, outgoing) => {
    const body = incoming.method === "POST" ? Buffer.concat(await incoming.toArray()) : undefined;
    const url = Object.assign(new URL(incoming.url), { port });
    const headers = Object.entries(incoming.headers).filter(([name]) =>
      /^content-(enc|type)/.test(name)
    );
    const response = await fetch(url, { method: incoming.method, headers, body });
    outgoing.writeHead(response.status).end(await response.text());
  }).on("connect", (_, socket) => {
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.on("error", () => {}).pipe(connect(port, "127.0.0.1").on("error", () => {})).pipe(
      socket,
    );
  }).listen(0, "127.0.0.1");
  await nextEvent(proxy, "listening");
  return proxy;
}

it("Deno and Bun go through HTTP_PROXY, and Node says how to", async () => {
  const app = await appWith({
    "proxied.mjs": `import { openGeminiSink } from "opengemini-sink";
      const [url, time, how] = process.argv.slice(2);
      const options = { url, database: "db", maxRetries: 0 };
      if (how === "undici") {
        const { EnvHttpProxyAgent, setGlobalDispatcher } = await import("undici");
        setGlobalDispatcher(new EnvHttpProxyAgent());
      }
      await openGeminiSink(options).send("m v=1 " + time);`,
  });
  const server = await serve(new OpenGeminiDouble().fetch);
  const proxy = await proxyTo(new URL(server.url).port);
  // Nothing listens there, so only the proxy can deliver.
  const url = `http://127.0.0.1:${(await freePorts(1))[0]}`;
  const HTTP_PROXY = `http://127.0.0.1:${proxy.address().port}`;
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, HTTP_PROXY };
  async function write([command, ...flags], ...args) {
    const running = start(command, [...flags, "proxied.mjs", url, ...args], { cwd: app, env });
    await running.exited;
    return running.output;
  }
  try {
    assertMatch(await write(RUNTIMES.Node, "1"), /HTTP_PROXY is set, and Node ignores it/);
    await write(RUNTIMES.Node, "2", "undici");
    await write(RUNTIMES.Bun, "3");
    await write(RUNTIMES.Deno, "4");
    assertEquals((await readBack(server, "db", "m")).length, 3);
  } finally {
    server.stop();
    proxy.close();
  }
});
