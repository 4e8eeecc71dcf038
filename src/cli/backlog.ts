// The commands that look into a checkpoint folder, and empty it.

import { once } from "node:events";
import process from "node:process";
import { type Batch, recordsOf } from "../base/batch.ts";
import type { Rejection } from "../base/codec.ts";
import { messageOf, plural, show, toJson } from "../base/messages.ts";
import { decodeManifest, decodePosition, type Manifest } from "../checkpoint/format.ts";
import { Journal } from "../checkpoint/journal.ts";
import type { Config } from "../config/mod.ts";
import { DIALECTS } from "../destinations/influxdb/dialects.ts";
import { influxDbSink } from "../destinations/influxdb/mod.ts";
import { OPENGEMINI } from "../destinations/opengemini/dialect.ts";
import { openGeminiSink } from "../destinations/opengemini/sink.ts";
import { toStandard } from "../line_protocol/codec.ts";
import { fileStore } from "../stores/file.ts";
import { FileStore } from "../stores/folder.ts";
import { parseArguments, quickGzip, UsageError } from "./flags.ts";
import { Rejects } from "./rejects.ts";
import { formatBytes, formatCount, print, warn } from "./terminal.ts";

/** One checkpoint, as it was when it was read. */
interface Found {
  readonly id: string;
  readonly manifest: Manifest;
  /** It is never opened, and so only reads. */
  readonly journal: Journal;
}

/** Reads every checkpoint in `operands[0]`, and writes nothing there. */
async function findCheckpoints(operands: string[], onlyId?: string): Promise<Found[]> {
  if (operands.length !== 1) throw new UsageError("Name one folder of checkpoints");
  const [folder] = operands;
  const store = new FileStore(folder, { isReadOnly: true });
  const keys = await store.list("").catch((cause) => {
    throw new Error(`Cannot read the folder ${show(folder)}: ${messageOf(cause)}`, { cause });
  });
  const found: Found[] = [];
  for (const key of keys.filter((key) => key.endsWith("/manifest")).sort()) {
    const id = decodeURIComponent(key.split("/")[0]);
    const manifest = decodeManifest(key, (await store.get(key))!);
    const journal = new Journal({ store, id }, manifest.destination);
    await journal.findRefused();
    found.push({ id, manifest, journal });
  }
  const chosen = found.filter(({ id }) => id === (onlyId ?? id));
  if (chosen.length > 0) return chosen;
  throw new Error(
    `The folder ${show(folder)} has no checkpoint${onlyId ? ` ${show(onlyId)}` : ""}`,
  );
}

/** Shows what each checkpoint in a folder holds. */
export async function status(args: string[]): Promise<number> {
  for (const found of await findCheckpoints(parseArguments(args, {}).operands)) {
    const { destination, position, records, bytes } = found.manifest;
    const noun = records === 1 ? "record" : "records";
    print(
      found.id,
      `  Destination: ${decodeURIComponent(destination)}`,
      `  Position:    ${position === undefined ? "none" : toJson(decodePosition(position))}`,
      `  Held:        ${formatCount(records)} ${noun}, ${formatBytes(bytes)}`,
    );
    let refused = 0;
    for await (const _ of refusedOf(found)) refused++;
    if (refused > 0) print(`  Refused:     ${formatCount(refused)}, which "drain --print" shows`);
  }
  return 0;
}

/** The records that the server refused, and that nobody took. */
async function* refusedOf({ journal: { refused } }: Found): AsyncGenerator<Rejection> {
  for (const name of [...refused.names]) yield* (await refused.read(name))?.rejections ?? [];
}

async function* heldOf(found: Found): AsyncGenerator<Batch> {
  for (const [epoch, first, count] of found.manifest.held) {
    for (let i = 0; i < count; i++) yield* (await found.journal.read([epoch, first + i])).batches;
  }
}

/** Where a checkpoint's lines go. It throws for one that holds rows. */
function targetOf(
  { id, manifest }: Found,
): { version: 1 | 2 | 3 | undefined; query: URLSearchParams } {
  const [, version, query] = /^(?:openGemini|InfluxDB ([123])) (.*)$/.exec(manifest.destination) ??
    [];
  if (query !== undefined) {
    return { version: version ? +version as 1 : undefined, query: new URLSearchParams(query) };
  }
  throw new Error(
    `Checkpoint ${show(id)} holds rows for ${manifest.destination}, ` +
      "and this command reads lines only. " +
      "Start the program that wrote it, or choose another checkpoint with --id",
  );
}

/** Writes `text` to standard output as it is, and waits if the reader is slow. */
async function write(text: string): Promise<void> {
  const hasRoom = process.stdout.write(text);
  if (!hasRoom) await once(process.stdout, "drain");
}

async function printHeld(found: Found): Promise<void> {
  const { version, query } = targetOf(found);
  const dialect = version ? DIALECTS[version] : OPENGEMINI;
  // With these comments, `import` sends the lines to where they were meant to go.
  await write(`# CONTEXT-DATABASE:${query.get("db") ?? query.get("bucket")}\n`);
  await write(`# CONTEXT-RETENTION-POLICY:${query.get("rp") ?? ""}\n`);
  for await (const { reason, line } of refusedOf(found)) {
    await write(`# Refused: ${JSON.stringify(reason)}\n${line}\n`);
  }
  for await (const batch of heldOf(found)) {
    await write(recordsOf(batch).map((record) => `${toStandard(record, dialect)}\n`).join(""));
  }
}

async function send(found: Found, folder: string, config: Config, rejects: Rejects): Promise<void> {
  const { version, query } = targetOf(found);
  const named = (name: string): string | undefined => query.get(name) ?? undefined;
  const options = {
    ordered: true,
    ...config,
    database: named("db"),
    retentionPolicy: named("rp"),
    gzip: quickGzip,
    checkpoint: { store: fileStore(folder), id: found.id },
    onReject: ({ reason, line }: Rejection) =>
      rejects.add({ place: found.id, reason, text: line, origin: { format: "lines", flags: [] } }),
  };
  const sink = version
    ? influxDbSink({ ...options, version, bucket: named("bucket"), org: named("org") })
    : openGeminiSink(options);
  await sink.close();
  const { totalPointsWritten, pointsRejected } = sink.metrics();
  const written = plural(totalPointsWritten, "record");
  print(`${found.id}: ${written} written, and ${pointsRejected} handed back.`);
}

/** Sends what the checkpoints in a folder hold, or prints it. */
export async function drain(args: string[]): Promise<number> {
  const { flags, operands, given, config } = parseArguments(args, {
    print: "switch",
    id: "value",
    rejects: "value",
  });
  if (given.has("database") || given.has("retentionPolicy")) {
    throw new UsageError(
      'Held records go to the database that they were meant for. To move them, import what "drain --print" writes',
    );
  }
  const all = await findCheckpoints(operands, flags.id);
  const holding = all.filter(({ manifest, journal }) =>
    manifest.records + journal.refused.names.size > 0
  );
  if (holding.length === 0) warn("Nothing is held.");
  holding.forEach(targetOf);
  const rejects = new Rejects(flags.rejects, { appends: true, areOnlyCopy: true });
  for (const found of holding) {
    if (!flags.print) await send(found, operands[0], await config(), rejects);
    else {
      await printHeld(found).catch((cause) => {
        if ((cause as { code?: string }).code !== "taken-over") throw cause;
        throw new Error(
          `Checkpoint ${show(found.id)} has changed or lacks an entry. ` +
            "Stop its writer, and try again",
          { cause },
        );
      });
    }
  }
  rejects.summarize();
  return rejects.count > 0 ? 1 : 0;
}
