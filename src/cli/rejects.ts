import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { warn } from "./terminal.ts";

/** A bad record, in the form in which it can be mended and imported again. */
export interface Reject {
  /** Its file and line. */
  readonly place: string;
  readonly reason: string;
  readonly text: string;
  readonly format: "lines" | "csv" | "annotated" | "ndjson";
  /** What must stand before it in a file, such as a CSV header. */
  readonly preamble?: string | undefined;
}

/** With a rejects file, the terminal shows only this many of the bad records that the file explains. */
const MAX_SHOWN = 10;

/** Reports bad records on standard error, and writes them to a file if there is one. */
export class Rejects {
  count = 0;
  /** The files that have been written. Records that cannot share one go to the next. */
  readonly paths: string[] = [];
  readonly #path: string | undefined;
  readonly #appends: boolean;
  readonly #files = new Map<string, { path: string; preamble: string | undefined }>();

  /** With `appends`, a file keeps what an earlier run has written to it. */
  constructor(path: string | undefined, { appends }: { appends: boolean }) {
    this.#path = path;
    this.#appends = appends;
  }

  /** It writes at once, since a checkpoint may pass the record as soon as this returns. */
  add({ place, reason: given, text, format, preamble }: Reject): void {
    const reason = given.replace('lossy: "coerce"', "--lossy coerce");
    // Only line protocol has comments, so for the other formats the reason is always shown.
    const isExplained = this.#path !== undefined && format === "lines";
    this.count++;
    if (this.count <= MAX_SHOWN || !isExplained) {
      warn(`${place}: ${reason}${this.#path ? "" : `: ${text}`}`);
    }
    if (this.#path === undefined) return;
    const key = format === "csv" ? `csv ${preamble}` : format;
    const file = this.#files.get(key) ?? this.#open(key, format === "csv" ? preamble : undefined);
    const head = preamble !== undefined && preamble !== file.preamble
      ? `${format === "annotated" && file.preamble ? "\n" : ""}${preamble}\n`
      : "";
    const comment = isExplained ? `# ${`${place}: ${reason}`.replace(/[\r\n]/g, " ")}\n` : "";
    file.preamble = preamble;
    appendFileSync(file.path, `${head}${comment}${text}\n`);
  }

  #open(key: string, header: string | undefined): { path: string; preamble: string | undefined } {
    const { length } = this.paths;
    const path = length === 0
      ? this.#path!
      : this.#path!.replace(/(\.[^./\\]*)?$/, `.${length + 1}$1`);
    const keeps = this.#appends && existsSync(path);
    if (!keeps) writeFileSync(path, "");
    const hasHeader = keeps && header !== undefined &&
      readFileSync(path, "utf8").startsWith(`${header}\n`);
    const file = { path, preamble: hasHeader ? header : undefined };
    this.#files.set(key, file);
    this.paths.push(path);
    return file;
  }
}
