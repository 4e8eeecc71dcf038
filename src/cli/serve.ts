import { readFile } from "node:fs/promises";
import process from "node:process";
import { messageOf, plural, show } from "../base/messages.ts";
import { textOfFile } from "../base/text/file.ts";
import type { Config } from "../config/mod.ts";
import { DeliveryError } from "../delivery/error.ts";
import { toPrometheus } from "../delivery/metrics/prometheus.ts";
import type { Sink } from "../delivery/sink.ts";
import { openGeminiSink } from "../destinations/opengemini/sink.ts";
import { ingestHandler } from "../source/mod.ts";
import { fileStore } from "../stores/file.ts";
import { onInterrupt, parseArguments, quickGzip, UsageError } from "./flags.ts";
import { listen } from "./node_server.ts";
import { print, warn } from "./terminal.ts";

const FLAGS = {
  listen: "value",
  state: "value",
  "auth-file": "value",
  "no-auth": "switch",
} as const;
/** Docker kills a process 10 s after its SIGTERM, and requests under way may take 4 s of that. */
const CLOSE_TIMEOUT_MS = 5000;
const HEALTH_CHECK_MS = 1000;

async function authOf(flags: { "auth-file"?: string; "no-auth"?: string }): Promise<string> {
  const path = flags["auth-file"];
  const token = (path ? textOfFile(await readFile(path), "--auth-file") : process.env.INGEST_TOKEN)
    ?.trim();
  if (flags["no-auth"]) {
    if (token) throw new UsageError("Give a token or --no-auth, not both");
    return "none";
  }
  if (token && token !== "none") return token;
  throw new UsageError(
    "Set INGEST_TOKEN to the token that clients must send, or give --auth-file FILE or --no-auth",
  );
}

/** Runs an endpoint until it gets SIGTERM or SIGINT, or its sink fails. */
export async function serve(args: string[]): Promise<number> {
  const { flags, operands, given, config: readConfig } = parseArguments(args, FLAGS);
  if (operands.length > 0) throw new UsageError("serve takes flags only");
  if (given.has("host") || given.has("port")) {
    throw new UsageError(
      "--host and --port could mean either side. Give --listen for this endpoint, and --url for openGemini",
    );
  }
  const { host, port } = addressOf(flags.listen ?? "8000");
  const auth = await authOf(flags);
  const config = await readConfig();
  if (!config.database) throw new UsageError("Give --database NAME");

  // The port is bound first, so that a second copy fails before it takes the checkpoint over.
  let handle: Handler = () => Promise.resolve(new Response(null, { status: 503 }));
  const server = await listen((request) => handle(request), host, port).catch((cause) => {
    throw new Error(
      `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Give another port with --listen`,
      { cause },
    );
  });
  let sink: Sink<never>;
  try {
    sink = sinkOf(config, flags.state);
    handle = handlerOf(sink, auth);
    await sink.restore();
    const stopped = untilStopped(sink);
    print(`Listening on http://${host.includes(":") ? `[${host}]` : host}:${server.port}`);
    await stopped;
  } finally {
    await server.stop();
  }
  await closeSink(sink);
  return 0;
}

type Handler = (request: Request) => Promise<Response>;

function addressOf(text: string): { host: string; port: number } {
  const [, host = "127.0.0.1", digits] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(text) ?? [];
  const port = Number(digits);
  if (port < 65_536) return { host, port };
  throw new UsageError(`--listen is ${show(text)}. Write it as 8000 or 0.0.0.0:8000`);
}

function sinkOf(config: Config, stateFolder: string | undefined): Sink<never> {
  return openGeminiSink<never>({
    closeTimeoutMs: CLOSE_TIMEOUT_MS,
    ...config,
    gzip: quickGzip,
    checkpoint: stateFolder ? { store: fileStore(stateFolder), id: "endpoint" } : undefined,
    onReject: ({ reason, line }) => warn(`Refused: ${reason}: ${line}`),
    onEvent(event) {
      if (event.type === "nodeDown" || event.type === "failure") warn(event.error.message);
      if (event.type === "nodeUp") warn(`${event.node} takes writes again`);
    },
  });
}

function handlerOf(sink: Sink<never>, auth: string): Handler {
  const ingest = ingestHandler(sink, { auth });
  const headers = { "content-type": "text/plain; version=0.0.4" };
  return (request) => {
    if (new URL(request.url).pathname !== "/metrics") return ingest(request);
    return Promise.resolve(new Response(toPrometheus(sink.metrics()), { headers }));
  };
}

/** Resolves at SIGTERM or SIGINT, or when `sink` has failed. */
function untilStopped(sink: Sink<never>): Promise<void> {
  return new Promise((resolve) => {
    function end(): void {
      clearInterval(timer);
      stopListening();
      resolve();
    }
    const stopListening = onInterrupt(end);
    // A sink whose store has failed would answer 503 for ever, so the process ends and says why.
    const timer = setInterval(() => sink.restore().catch(end), HEALTH_CHECK_MS);
  });
}

async function closeSink(sink: Sink<never>): Promise<void> {
  try {
    await sink.close();
  } catch (error) {
    // Every record that was acknowledged is safe, unless the store itself has failed.
    if (!(error instanceof DeliveryError) || (error.cause as Error).name === "CheckpointError") {
      throw error;
    }
  }
  const { totalPointsWritten, pointsHeld } = sink.metrics();
  const written = plural(totalPointsWritten, "record");
  print(`Stopped. ${written} written, and ${pointsHeld} held for the next start.`);
}
