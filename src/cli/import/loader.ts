// Writes one file's line protocol: through a sink for each of its targets, and from where it had stopped.

import { createHash } from "node:crypto";
import { NO_BYTES } from "../../base/bytes.ts";
import type { Rejection } from "../../base/codec.ts";
import type { KvStore } from "../../checkpoint/kv_store.ts";
import type { Sink } from "../../delivery/sink.ts";
import {
  type OpenGeminiSinkOptions,
  openGeminiSinkWith,
} from "../../destinations/opengemini/sink.ts";
import { UsageError, withFlags } from "../flags.ts";
import { formatCount, print, warn } from "../terminal.ts";
import type { Census } from "./census/census.ts";
import type { Piece, Target } from "./export_file.ts";
import { LineCounter } from "./line_counter.ts";

/** What the files of one import share. */
export interface Run {
  readonly census: Census;
  readonly store: KvStore | undefined;
  readonly abort: AbortController;
  readonly totals: { written: number; nudged: number; hadEarlierRejects: boolean };
}

/** One file, as line protocol. */
export interface Load {
  /** Names what decides the bytes: the file's version and the flags. It is needed with a store. */
  readonly identity: string;
  readonly name: string;
  /** The options of its sinks, and how a target that the file names changes them. */
  optionsFor(target: Target): OpenGeminiSinkOptions;
  /** Runs before each sink is opened, with the first bytes that it will get. */
  prepare(options: OpenGeminiSinkOptions, target: Target, bytes: Uint8Array): Promise<void>;
  /** `line` counts from the start of the file. */
  onReject(rejection: Rejection, line: number | undefined, target: Target): void;
}

/** With a checkpoint a sink retries without end, but a wrong URL should still fail. */
const MAX_FAILURES_BEFORE_FIRST_WRITE = 4;

/** Takes the pieces of one file. */
export class Loader {
  readonly #run: Run;
  readonly #load: Load;
  readonly #id: string;
  #target: Target = {};
  #segments = 0;
  #sink: Sink<Uint8Array, number> | undefined;
  #writer: WritableStreamDefaultWriter<Uint8Array> | undefined;
  /** How many bytes of this segment an earlier run has written, and are yet to be passed over. */
  #skipBytes = 0;
  readonly #counter = new LineCounter();
  /** The lines before the first byte that this segment's sink got. */
  #linesBeforeSink = 0;
  /** The lines of the piece that the sink has yet to take. */
  #offeredLines = 0;
  /** The last line that an earlier run has written. */
  #resumedLine = 0;
  #hasRejects = false;
  #hasOpened = false;
  #nudges = false;

  constructor(run: Run, load: Load) {
    this.#run = run;
    this.#load = load;
    this.#id = `import-${createHash("sha256").update(load.identity).digest("hex").slice(0, 16)}`;
  }

  /** The share of the lines so far that is settled: written, handed back, or done by an earlier run. */
  get takenShare(): number {
    const metrics = this.#sink?.metrics();
    if (!metrics) return this.#hasOpened ? 1 : 0;
    const waiting = metrics.pointsPending + this.#offeredLines;
    return 1 - waiting / Math.max(this.#counter.lines, waiting, 1);
  }

  /** Whether the pieces so far end outside any line. */
  get isBetweenLines(): boolean {
    return this.#counter.isBetweenLines;
  }

  /** Whether an earlier run has dealt with `line`. It is known once the piece with that line is written. */
  wasDone(line: number): boolean {
    return line <= this.#resumedLine;
  }

  /** Notes for later runs that not every record of the file was written. */
  async noteReject(): Promise<void> {
    if (this.#hasRejects) return;
    this.#hasRejects = true;
    await this.#run.store?.set(`${this.#id}.rejects`, NO_BYTES);
  }

  /** Writes all of `pieces`. It throws if they cannot be read, or delivered. */
  async write(pieces: AsyncIterable<Piece>): Promise<void> {
    const { store, totals } = this.#run;
    totals.hadEarlierRejects ||= !!await store?.get(`${this.#id}.rejects`);
    try {
      for await (const piece of pieces) {
        if (piece instanceof Uint8Array) await this.#take(piece);
        else {
          await this.#close();
          this.#target = piece;
        }
      }
      await this.#close();
    } catch (error) {
      // What was read before the fault is still delivered.
      try {
        await this.#writer?.abort(error);
      } finally {
        this.#count();
      }
      throw error;
    }
  }

  async #take(bytes: Uint8Array): Promise<void> {
    // An export has only comments before it names its database.
    if (!this.#sink && !hasRecord(bytes)) return this.#counter.add(bytes);
    if (!this.#sink) await this.#open(bytes);
    const done = bytes.subarray(0, this.#skipBytes);
    const rest = bytes.subarray(done.length);
    if (done.length > 0) this.#passOver(done, bytes.length);
    if (rest.length === 0) return;
    const linesBefore = this.#counter.lines;
    this.#counter.add(rest);
    this.#offeredLines = this.#counter.lines - linesBefore;
    await this.#writer!.write(rest);
    this.#offeredLines = 0;
  }

  /** Passes over `bytes`, which an earlier run has written, at the start of a piece of `length`. */
  #passOver(bytes: Uint8Array, length: number): void {
    this.#counter.add(bytes);
    const { lines } = this.#counter;
    this.#linesBeforeSink = lines;
    this.#resumedLine = lines;
    this.#skipBytes -= bytes.length;
    if (this.#skipBytes > 0) return;
    // The position counts bytes of line protocol, which another release may have made differently.
    if (bytes.at(-1) !== 0x0a && bytes.length < length) {
      throw new Error(
        "--state has a position that does not fit how the file is read now. Give a new folder",
      );
    }
    print(`${this.#load.name}: an earlier run has written up to line ${formatCount(lines)}.`);
  }

  async #open(bytes: Uint8Array): Promise<void> {
    const { census, store, abort, totals } = this.#run;
    const target = this.#target;
    const options = this.#load.optionsFor(target);
    if (!options.database) throw new UsageError("Give --database NAME");
    await this.#load.prepare(options, target, bytes);
    let failures = 0;
    let isWaiting = false;
    const sink = openGeminiSinkWith<Uint8Array, number>({
      ...options as object,
      signal: abort.signal,
      // The file is the durable copy, so nothing is held, and a commit means written.
      checkpoint: store &&
        { store, id: `${this.#id}-${this.#segments++}`, maxStoredBytes: 0, intervalMs: 250 },
      onReject: async (rejection) => {
        this.#load.onReject(
          rejection,
          rejection.lineNumber && rejection.lineNumber + this.#linesBeforeSink,
          target,
        );
        await this.noteReject();
      },
      onEvent(event) {
        if (event.type === "nodeUp") isWaiting = false;
        if (event.type === "retry" && !isWaiting && !abort.signal.aborted) {
          isWaiting = true;
          warn(`${withFlags(event.error.message)}. Trying again.`);
        }
        if (event.type !== "nodeDown" || !store || options.maxRetries !== undefined) return;
        const { totalPointsWritten, nodes } = sink.metrics();
        const hasWritten = totals.written + totalPointsWritten > 0;
        if (!hasWritten && ++failures >= MAX_FAILURES_BEFORE_FIRST_WRITE * nodes.length) {
          abort.abort(event.error);
        }
      },
    }, { onLine: (out, start) => census.note(out, start) });
    this.#sink = sink;
    this.#hasOpened = true;
    this.#nudges = options.sameTime === "nudge";
    census.beginTarget(`${options.database}/${options.retentionPolicy}`);
    this.#linesBeforeSink = this.#counter.lines;
    this.#skipBytes = await sink.restore() ?? 0;
    this.#writer = sink.getWriter();
  }

  async #close(): Promise<void> {
    if (!this.#sink) return;
    await this.#writer!.close();
    this.#count();
  }

  #count(): void {
    const { totals } = this.#run;
    const metrics = this.#sink?.metrics();
    totals.written += metrics?.totalPointsWritten ?? 0;
    if (this.#nudges) totals.nudged += metrics?.pointsSameTime ?? 0;
    this.#sink = undefined;
    this.#writer = undefined;
  }
}

/** Whether `bytes`, which start at a line's start, are more than whole comments and blank lines. */
function hasRecord(bytes: Uint8Array): boolean {
  for (let at = bytes[0] === 0xef && bytes[1] === 0xbb ? 3 : 0; at < bytes.length; at++) {
    if (bytes[at] === 0x23) at = bytes.indexOf(0x0a, at);
    if (at < 0 || bytes[at] > 0x20) return true;
  }
  return false;
}
