import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { countLineEnds } from "../csv/tokenizer.ts";
import { withFlags } from "./flags.ts";
import { formatCount, warn } from "./terminal.ts";

/** What a record needs around it to be imported again. */
export interface Origin {
  readonly format: "lines" | "csv" | "annotated" | "ndjson";
  /** What must stand before it in a file, such as a CSV header. */
  readonly preamble?: string | undefined;
  /** The flags that read it as its own file was read. */
  readonly flags: readonly string[];
}

/** A bad record, in the form in which it can be mended and imported again. */
export interface Reject {
  /** Its file and line. */
  readonly place: string;
  readonly reason: string;
  readonly text: string;
  readonly origin: Origin;
}

/** A file of bad records. */
export interface RejectsFile {
  readonly path: string;
  readonly flags: readonly string[];
  /** The latest preamble that it has. */
  preamble: string | undefined;
}

/** How bad records are kept. */
export interface RejectsOptions {
  /** A file keeps what an earlier run has written to it. */
  readonly appends: boolean;
  /** The records cannot be read again, so without a file each one is shown. */
  readonly areOnlyCopy: boolean;
}

const MAX_EXAMPLES = 3;
const MAX_REASONS = 30;
const OTHER_REASONS = "other reasons";

/** Reports bad records on standard error, and writes them to a file if there is one. */
export class Rejects {
  readonly #path: string | undefined;
  readonly #options: RejectsOptions;
  /** Records that cannot share a file go to the next. */
  readonly #files = new Map<string, RejectsFile>();
  readonly #counts = new Map<string, number>();
  #count = 0;
  #lines = 0;

  constructor(path: string | undefined, options: RejectsOptions) {
    this.#path = path;
    this.#options = options;
  }

  get count(): number {
    return this.#count;
  }

  /** How many lines of their files the records have. A stray quote makes one record of many. */
  get lines(): number {
    return this.#lines;
  }

  get files(): RejectsFile[] {
    return [...this.#files.values()];
  }

  /** It writes at once, since a checkpoint may pass the record as soon as this returns. */
  add({ place, reason: given, text, origin }: Reject): void {
    const reason = withFlags(given);
    const lines = 1 + countLineEnds(text);
    this.#count++;
    this.#lines += lines;
    if (this.#tally(reason) <= MAX_EXAMPLES || this.#showsAll) {
      const extent = lines > 1 ? ` (${formatCount(lines)} lines)` : "";
      warn(`${place}${extent}: ${reason}${this.#path ? "" : `: ${text}`}`);
    }
    if (this.#path !== undefined) this.#write({ place, reason, text, origin });
  }

  /** Counts the records of each reason, if some were not shown. */
  summarize(): void {
    const counts = [...this.#counts].sort((a, b) => b[1] - a[1]);
    if (this.#showsAll || !counts.some(([, count]) => count > MAX_EXAMPLES)) return;
    const wayOut = this.#path ? "" : " Give --rejects FILE to get them all.";
    warn(`Only the first ${MAX_EXAMPLES} records of each reason are shown above.${wayOut}`);
    warn(...counts.map(([reason, count]) => `${formatCount(count).padStart(9)}  ${reason}`));
  }

  get #showsAll(): boolean {
    return this.#options.areOnlyCopy && this.#path === undefined;
  }

  /** Counts a record under its reason, and returns that count. */
  #tally(reason: string): number {
    const kind = kindOf(reason);
    const key = this.#counts.has(kind) || this.#counts.size < MAX_REASONS ? kind : OTHER_REASONS;
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    return count;
  }

  #write({ place, reason, text, origin }: Reject): void {
    const { format, preamble, flags } = origin;
    const header = format === "csv" ? preamble : undefined;
    const key = JSON.stringify([format, header, flags]);
    const file = this.#files.get(key) ?? this.#open(key, header, flags);
    const gap = format === "annotated" && file.preamble ? "\n" : "";
    const head = preamble !== undefined && preamble !== file.preamble ? `${gap}${preamble}\n` : "";
    // Only line protocol has comments.
    const comment = format === "lines"
      ? `# ${`${place}: ${reason}`.replace(/[\r\n]/g, " ")}\n`
      : "";
    file.preamble = preamble;
    appendFileSync(file.path, `${head}${comment}${text}\n`);
  }

  #open(key: string, header: string | undefined, flags: readonly string[]): RejectsFile {
    const { size } = this.#files;
    const path = size === 0 ? this.#path! : this.#path!.replace(/(\.[^./\\]*)?$/, `.${size + 1}$1`);
    const keeps = this.#options.appends && existsSync(path);
    if (!keeps) writeFileSync(path, "");
    const hasHeader = keeps && header !== undefined &&
      readFileSync(path, "utf8").startsWith(`${header}\n`);
    const file = { path, flags, preamble: hasHeader ? header : undefined };
    this.#files.set(key, file);
    return file;
  }
}

/** `reason` without what differs from one record to the next: its value, and any numbers. */
export function kindOf(reason: string): string {
  return reason.replace(/ is ("(?:[^"\\]|\\.)*"|\S+): /, " is …: ")
    .replace(/^it is not JSON.*/s, "it is not JSON")
    .replace(
      /"(?:[^"\\]|\\.)*"|\b(?!1970\b)\d[\d.:-]*\b/g,
      (part) => part.startsWith('"') ? part : "N",
    );
}
