// The commands that look into a checkpoint folder, and empty it.

import { once } from "node:events";
import { createReadStream } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { type Batch, recordsOf } from "../base/batch.ts";
import type { Rejection } from "../base/codec.ts";
import { plural, show, toJson } from "../base/messages.ts";
import { decodePosition } from "../checkpoint/format.ts";
import type { Config } from "../config/mod.ts";
import { DIALECTS } from "../destinations/influxdb/dialects.ts";
import { influxDbSink } from "../destinations/influxdb/mod.ts";
import { OPENGEMINI } from "../destinations/opengemini/dialect.ts";
import { openGeminiSink } from "../destinations/opengemini/sink.ts";
import { toStandard } from "../line_protocol/codec.ts";
import { fileStore } from "../stores/file.ts";
import { type Found, hasRecords, readCheckpoints, targetOf } from "./checkpoints.ts";
import { parseArguments, quickGzip, UsageError } from "./flags.ts";
import { contextLines, countRefused, REFUSED_FILE, refusedLines } from "./refused_file.ts";
import { Rejects } from "./rejects.ts";
import { formatBytes, formatCount, print, warn } from "./terminal.ts";

/** The checkpoints in `operands[0]`. It throws if there are none. */
async function findCheckpoints(operands: string[], onlyId?: string): Promise<Found[]> {
  if (operands.length !== 1) throw new UsageError("Name one folder of checkpoints");
  const [folder] = operands;
  const chosen = (await readCheckpoints(folder)).filter(({ id }) => id === (onlyId ?? id));
  if (chosen.length > 0) return chosen;
  throw new Error(
    `The folder ${show(folder)} has no checkpoint${onlyId ? ` ${show(onlyId)}` : ""}`,
  );
}

/** Shows what each checkpoint in a folder holds. */
export async function status(args: string[]): Promise<number> {
  const { operands } = parseArguments(args, {});
  for (const found of await findCheckpoints(operands)) {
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
    if (refused > 0) print(refusedRow(refused));
  }
  const inFile = await countRefused(join(operands[0], REFUSED_FILE));
  if (inFile > 0) print(REFUSED_FILE, refusedRow(inFile));
  return 0;
}

function refusedRow(count: number): string {
  return `  Refused:     ${formatCount(count)}, which "drain --print" shows`;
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

/** Writes `text` to standard output as it is, and waits if the reader is slow. */
async function write(text: string | Uint8Array): Promise<void> {
  const hasRoom = process.stdout.write(text);
  if (!hasRoom) await once(process.stdout, "drain");
}

async function printHeld(found: Found): Promise<void> {
  const { version, query } = targetOf(found);
  const dialect = version ? DIALECTS[version] : OPENGEMINI;
  const database = query.get("db") ?? query.get("bucket")!;
  const retentionPolicy = query.get("rp") ?? undefined;
  await write(`${contextLines({ database, retentionPolicy })}\n`);
  for await (const rejection of refusedOf(found)) await write(refusedLines(rejection));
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

/** The records that `serve` has kept were refused already, so they are printed, and never sent. */
async function showRefusedFile(path: string, count: number, prints: boolean): Promise<void> {
  if (!prints) {
    return warn(`${show(path)} has ${plural(count, "refused record")} to mend and import.`);
  }
  for await (const chunk of createReadStream(path)) await write(chunk);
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
  const holding = all.filter(hasRecords);
  const refusedPath = join(operands[0], REFUSED_FILE);
  const refused = flags.id === undefined ? await countRefused(refusedPath) : 0;
  if (holding.length === 0 && !(flags.print && refused > 0)) warn("Nothing is held.");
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
  if (refused > 0) await showRefusedFile(refusedPath, refused, Boolean(flags.print));
  rejects.summarize();
  return rejects.count > 0 ? 1 : 0;
}
