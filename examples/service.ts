// A Node service that records each request, and delivers what it has when it gets SIGTERM.
//
//   OPENGEMINI_URL=http://localhost:8086 PORT=3000 npx tsx examples/service.ts

import { createServer } from "node:http";
import process from "node:process";
import { openGeminiSink } from "opengemini-sink";

type Hit = { method: string; status: number; ms: number };

const sink = openGeminiSink<Hit>({
  url: process.env.OPENGEMINI_URL,
  database: "web",
  measurement: "requests",
  // Without a timestamp, each record gets a nanosecond of its own, so none overwrites another.
  schema: { tags: ["method", "status"], fields: { ms: "float" } },
  closeTimeoutMs: 8000,
  onError: (error) => console.error(error.message),
  onEvent: (event) => event.type === "nodeDown" && console.warn(event.error.message),
});

const server = createServer((request, response) => {
  const start = performance.now();
  response.on("finish", () => {
    sink.add({
      method: request.method!,
      status: response.statusCode,
      ms: performance.now() - start,
    });
  });
  response.end("Hello\n");
}).listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => console.log("Listening"));

process.once("SIGTERM", () =>
  server.close(() =>
    sink.close().catch((error) => {
      console.error(error.message);
      process.exitCode = 1;
    })
  ));
