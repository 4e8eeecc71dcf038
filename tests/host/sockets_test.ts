import { assert, assertEquals, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { DeliveryError, openGeminiSink } from "../../mod.ts";
import { OpenGeminiDouble } from "../support/double.ts";
import { needs } from "../support/gates.ts";
import { serve } from "../support/http.ts";
import { readBack } from "../support/influxql.ts";
import { BINARIES, freePorts, scratch, start } from "../support/processes.ts";
import { lines, streamOf } from "../support/rig.ts";

const write = (url, options = {}) =>
  streamOf([lines(100)]).pipeTo(
    openGeminiSink({ url, database: "db", retryDelayMs: 0, ...options }),
  );

it("a connection that dies in a POST is retried, with gzip, on this runtime's fetch", async () => {
  const double = new OpenGeminiDouble();
  const encodings = [];
  const server = await serve((request) => {
    const isWrite = request.url.includes("/write");
    if (isWrite && encodings.push(request.headers.get("content-encoding")) <= 2) return;
    return double.fetch(request);
  });
  await write(server.url.replace("//", "//user:secret@")).finally(server.stop);
  assertEquals((await readBack({ ...server, ...double }, "db", "m")).length, 100);
  assertEquals(new Set(encodings), new Set(["gzip"]));
});

it("a redirect is not followed", async () => {
  const paths = [];
  const server = await serve(({ url }) => {
    paths.push(new URL(url).pathname);
    return new Response(null, { status: 302, headers: { location: "/login" } });
  });
  await assertRejects(() => write(server.url).finally(server.stop), DeliveryError, "Redirects");
  assertEquals(paths, ["/ping", "/write"]);
});

it("a wrong port, and https to a plain port, say what to check", async () => {
  const [port] = await freePorts(1);
  const closed = () => write(`http://u:hunter2@127.0.0.1:${port}`);
  const { message } = await assertRejects(closed, DeliveryError, "running at that host and port");
  assert(!message.includes("hunter2"));
  const server = await serve(() => new Response(null, { status: 204 }));
  const secure = () =>
    write(server.url.replace("http", "https"), { maxRetries: 0, connectionTimeoutMs: 500 });
  await assertRejects(() => secure().finally(server.stop), DeliveryError, "https, not http");
});

it("a failure wakes a pipe whose source is silent for ever", async () => {
  const server = await serve(() => new Response(null, { status: 401 }));
  let cancelled;
  const source = new ReadableStream({
    start: (c) => c.enqueue("m v=1 1"),
    cancel: (why) => void (cancelled = why),
  });
  const piped = () =>
    source.pipeTo(openGeminiSink({ url: server.url, database: "db", flushIntervalMs: 0 }));
  const error = await assertRejects(() => piped().finally(server.stop), DeliveryError, "401");
  assertEquals([error.undelivered, cancelled], [["m v=1 1"], error]);
});

needs(BINARIES.openSsl, "openssl")(
  "a self-signed certificate is named and not retried, and so is http to its port",
  async () => {
    const [key, cert] = ["key", "cert"].map((name) => `${scratch()}/${name}.pem`);
    const args = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"];
    await start(BINARIES.openSsl, [...args, "-keyout", key, "-out", cert]).exited;
    const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }).listen(
      0,
      "127.0.0.1",
    );
    await once(server, "listening");
    const events = [];
    const piped = () =>
      write(`https://127.0.0.1:${server.address().port}`, {
        onEvent: ({ type }) => events.push(type),
      });
    const plain = () => write(`http://127.0.0.1:${server.address().port}`, { maxRetries: 0 });
    try {
      await assertRejects(piped, DeliveryError, "certificate is not trusted");
      await assertRejects(plain, DeliveryError, "http, not https");
    } finally {
      server.close();
    }
    assert(!events.includes("retry"));
  },
);
