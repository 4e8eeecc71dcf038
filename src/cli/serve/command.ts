import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { SYSTEM_CLOCK } from "../../base/async/clock.ts";
import { messageOf, plural, show } from "../../base/messages.ts";
import { StoreBudget } from "../../delivery/durability/store_budget.ts";
import { openGeminiSink } from "../../destinations/opengemini/sink.ts";
import { fileStore } from "../../stores/file.ts";
import { type Found, readCheckpoints } from "../checkpoints.ts";
import { onInterrupt } from "../flags.ts";
import { REFUSED_FILE, RefusedFile } from "../refused_file.ts";
import { outliveReaders, print, warn } from "../terminal.ts";
import { Gateway } from "./gateway.ts";
import { SAMPLE_INTERVAL_MS } from "./history.ts";
import { type Handler, listen } from "./http/node_server.ts";
import { Log } from "./log.ts";
import { Monitor } from "./monitor.ts";
import { Refusals } from "./refusals.ts";
import { Routes } from "./routes.ts";
import { readSettings, type ServeSettings } from "./settings.ts";
import { TurnedAway } from "./turned_away.ts";

/** The parts of a gateway that is ready for requests. */
interface Running {
  readonly log: Log;
  readonly routes: Routes;
  readonly monitor: Monitor;
  readonly gateway: Gateway;
}

/** Runs the gateway until it gets SIGTERM or SIGINT, or one of its sinks fails. */
export async function serve(args: string[]): Promise<number> {
  const settings = await readSettings(args);
  const { host, port } = settings;
  outliveReaders();
  // The port is bound first, so that a second copy fails before it takes the checkpoints over.
  let handle: Handler = () => Promise.resolve(new Response(null, { status: 503 }));
  const server = await listen((request) => handle(request), host, port).catch((cause) => {
    throw new Error(
      `Cannot listen on ${host}:${port}: ${messageOf(cause)}. Give another port with --listen`,
      { cause },
    );
  });
  let running: Running;
  try {
    running = await start(settings);
    handle = (request) => running.gateway.handle(request);
    const stopped = untilStopped(running);
    print(`Listening on http://${host.includes(":") ? `[${host}]` : host}:${server.port}`);
    await stopped;
  } finally {
    await server.stop();
  }
  await stop(running);
  return 0;
}

async function start(settings: ServeSettings): Promise<Running> {
  const { config, stateFolder } = settings;
  // A wrong option must show now, even if no route is opened before the first request.
  await openGeminiSink({ ...config, database: "any" }).close();
  const checkpoints = await openStateFolder(stateFolder);
  const clock = SYSTEM_CLOCK;
  const log = new Log(clock, warn);
  const refusals = new Refusals(clock, log, await openRefusedFile(settings));
  const turnedAway = new TurnedAway(clock, log);
  const store = stateFolder === undefined ? undefined : fileStore(stateFolder);
  const storeBudget = new StoreBudget();
  const routes = new Routes({ settings, clock, log, refusals, store, storeBudget }, checkpoints);
  await restore(routes).catch(async (error) => {
    await Promise.allSettled(routes.all.map((route) => route.close()));
    throw error;
  });
  const monitor = new Monitor({ clock, routes, refusals, turnedAway });
  const gateway = new Gateway({ settings, clock, routes, refusals, turnedAway, monitor });
  return { log, routes, monitor, gateway };
}

async function openStateFolder(folder: string | undefined): Promise<Found[]> {
  if (folder === undefined) return [];
  await mkdir(folder, { recursive: true }).catch((cause) => {
    throw new Error(`Cannot make the folder ${show(folder)}: ${messageOf(cause)}`, { cause });
  });
  return await readCheckpoints(folder);
}

async function openRefusedFile(settings: ServeSettings): Promise<RefusedFile | undefined> {
  const { rejectsPath, stateFolder, maxRejectsBytes } = settings;
  const path = rejectsPath ?? (stateFolder && join(stateFolder, REFUSED_FILE));
  if (!path) return undefined;
  const file = new RefusedFile(path, maxRejectsBytes);
  if (rejectsPath === undefined) return file;
  await file.check().catch((cause) => {
    throw new Error(`Cannot write to ${show(path)}: ${messageOf(cause)}`, { cause });
  });
  return file;
}

/** Resolves once every checkpoint is open. It rejects if a sink has failed. */
function restore(routes: Routes): Promise<unknown> {
  return Promise.all(routes.all.map(({ sink }) => sink.restore()));
}

/** Samples the gateway until SIGTERM or SIGINT, or until a sink has failed. */
function untilStopped({ routes, monitor }: Running): Promise<void> {
  return new Promise((resolve) => {
    function end(): void {
      clearInterval(timer);
      stopListening();
      resolve();
    }
    const stopListening = onInterrupt(end);
    const timer = setInterval(() => {
      monitor.sample();
      // A sink whose store has failed would answer 503 for ever, so the process ends and says why.
      restore(routes).catch(end);
    }, SAMPLE_INTERVAL_MS);
  });
}

async function stop({ log, routes }: Running): Promise<void> {
  const closed = await Promise.allSettled(routes.all.map((route) => route.close()));
  log.flush();
  const failed = closed.find((result) => result.status === "rejected");
  if (failed) throw failed.reason;
  const all = routes.all.map(({ sink }) => sink.metrics());
  const written = all.reduce((sum, { totalPointsWritten }) => sum + totalPointsWritten, 0);
  const held = all.reduce((sum, { pointsHeld }) => sum + pointsHeld, 0);
  print(`Stopped. ${plural(written, "record")} written, and ${held} held for the next start.`);
}
