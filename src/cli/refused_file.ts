// The file in which `serve` keeps refused records, as line protocol that `import` takes.

import { createReadStream, existsSync } from "node:fs";
import { open } from "node:fs/promises";
import { createInterface } from "node:readline";
import { toBytes } from "../base/bytes.ts";
import type { Rejection } from "../base/codec.ts";

/** The file's name in a state folder. */
export const REFUSED_FILE = "refused.lp";

const REASON_MARK = "# Refused: ";

/** Where records were meant to go. */
export interface Place {
  readonly database: string;
  /** Without one, it is the database's default policy. */
  readonly retentionPolicy: string | undefined;
}

/** The comments with which `import` sends the lines after them to `place`. */
export function contextLines({ database, retentionPolicy = "" }: Place): string {
  return `# CONTEXT-DATABASE:${database}\n# CONTEXT-RETENTION-POLICY:${retentionPolicy}`;
}

/** A refused record, under a comment that has its reason. */
export function refusedLines({ reason, line }: Rejection): string {
  return `${REASON_MARK}${JSON.stringify(reason)}\n${line}\n`;
}

/** How many records the file at `path` has. A missing file has none. */
export async function countRefused(path: string): Promise<number> {
  if (!existsSync(path)) return 0;
  let count = 0;
  for await (const line of createInterface({ input: createReadStream(path) })) {
    if (line.startsWith(REASON_MARK)) count++;
  }
  return count;
}

/** Appends refused records, up to a size. It opens the file each time, so that it may be moved away. */
export class RefusedFile {
  readonly path: string;
  readonly #maxBytes: number;
  /** Appends run one at a time. */
  #latest: Promise<unknown> = Promise.resolve();

  constructor(path: string, maxBytes: number) {
    this.path = path;
    this.#maxBytes = maxBytes;
  }

  /** Makes the file if it is missing. It throws if the file cannot be written. */
  async check(): Promise<void> {
    const file = await open(this.path, "a", 0o600);
    await file.close();
  }

  /** Resolves once the records are on the disk. It throws if they do not all fit. */
  append(place: Place, rejections: readonly Rejection[]): Promise<void> {
    // The empty line ends a record that a crash has cut short.
    const text = `\n${contextLines(place)}\n${rejections.map(refusedLines).join("")}`;
    const appended = this.#latest.then(() => this.#write(toBytes(text)));
    this.#latest = appended.catch(() => {});
    return appended;
  }

  async #write(bytes: Uint8Array): Promise<void> {
    const file = await open(this.path, "a", 0o600);
    try {
      const { size } = await file.stat();
      if (size + bytes.length > this.#maxBytes) {
        throw new Error("it is full. Move it away, or raise --max-rejects-bytes");
      }
      await file.appendFile(bytes);
      await file.sync();
    } finally {
      await file.close();
    }
  }
}
