import { readFile } from "node:fs/promises";
import process from "node:process";
import { messageOf, plural, show } from "../base/messages.ts";
import { textOfFile } from "../base/text_file.ts";
import { DeliveryError } from "../delivery/error.ts";
import { toPrometheus } from "../delivery/metrics/prometheus.ts";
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
  const [, host = "127.0.0.1", port] =
    /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(flags.listen ?? "8000") ?? [];
  if (!(+port < 65_536)) {
    throw new UsageError(`--listen is ${show(flags.listen)}. Write it as 8000 or 0.0.0.0:8000`);
  }
  const [auth, config] = [await authOf(flags), await readConfig()];
  if (!config.database) throw new UsageError("Give --database NAME");

  // The port is bound first, so that a second copy fails before it takes the checkpoint over.
  let handle = (_: Request): Promise<Response> =>
    Promise.resolve(new Response(null, { status: 503 }));
  const server = await listen((request) => handle(request), host, +port).catch((cause) => {
    throw new Error(
      `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Give another port with --listen`,
      { cause },
    );
  });
  let sink: ReturnType<typeof openGeminiSink<never>>;
  try {
    sink = openGeminiSink<never>({
      closeTimeoutMs: CLOSE_TIMEOUT_MS,
      ...config,
      gzip: quickGzip,
      checkpoint: flags.state ? { store: fileStore(flags.state), id: "endpoint" } : undefined,
      onReject: ({ reason, line }) => warn(`Refused: ${reason}: ${line}`),
      onEvent(event) {
        if (event.type === "nodeDown" || event.type === "failure") warn(event.error.message);
        if (event.type === "nodeUp") warn(`${event.node} takes writes again`);
      },
    });
    const ingest = ingestHandler(sink, { auth });
    const headers = { "content-type": "text/plain; version=0.0.4" };
    handle = (request) =>
      new URL(request.url).pathname === "/metrics"
        ? Promise.resolve(new Response(toPrometheus(sink.metrics()), { headers }))
        : ingest(request);
    await sink.restore();
    await new Promise<void>((resolve) => {
      const end = (): void => (clearInterval(timer), stopListening(), resolve());
      const stopListening = onInterrupt(end);
      // A sink whose store has failed would answer 503 for ever, so the process ends and says why.
      const timer = setInterval(() => sink.restore().catch(end), HEALTH_CHECK_MS);
      print(`Listening on http://${host.includes(":") ? `[${host}]` : host}:${server.port}`);
    });
  } finally {
    await server.stop();
  }
  try {
    await sink.close();
  } catch (error) {
    // Every record that was acknowledged is safe, unless the store itself has failed.
    if (!(error instanceof DeliveryError) || (error.cause as Error).name === "CheckpointError") {
      throw error;
    }
  }
  const { totalPointsWritten, pointsHeld } = sink.metrics();
  print(
    `Stopped. ${
      plural(totalPointsWritten, "record")
    } written, and ${pointsHeld} held for the next start.`,
  );
  return 0;
}
