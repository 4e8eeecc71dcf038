import process from "node:process";
import { shorten } from "../base/messages.ts";

/** A line of a file may be a megabyte long. */
const MAX_LINE_CHARACTERS = 600;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;

/** The progress bar, while one is on the terminal's last line. */
let shownBar = "";

/** `line` with its control characters escaped, so that a file's text cannot steer the terminal. */
export function printable(line: string): string {
  return line.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function writeLines(stream: { write(text: string): unknown }, lines: string[]): void {
  if (shownBar) process.stderr.write("\r\x1b[K");
  stream.write(lines.map((line) => `${printable(line)}\n`).join(""));
  if (shownBar) process.stderr.write(shownBar);
}

/** Lets the process go on when whoever reads its output has gone away. */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
}

/** Writes lines to standard output. */
export function print(...lines: string[]): void {
  writeLines(process.stdout, lines.map((line) => shorten(line, MAX_LINE_CHARACTERS)));
}

/** Writes lines to standard error. */
export function warn(...lines: string[]): void {
  writeLines(process.stderr, lines.map((line) => shorten(line, MAX_LINE_CHARACTERS)));
}

/** The same for a line that is to be copied, and so must not be cut. */
export function warnInFull(line: string): void {
  writeLines(process.stderr, [line]);
}

/** A count with separators, as in "12,345". */
export function formatCount(count: number): string {
  return Math.round(count).toLocaleString("en-US");
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 3);
  return `${(bytes / 1000 ** power).toFixed(power && 1)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

/** The text of the bar, `elapsedMs` into an import that has settled `done` of `total` bytes. `total` is 0 if it is unknown. */
export function barText(done: number, total: number, elapsedMs: number): string {
  if (total === 0) return `${formatBytes(done)} read`;
  const share = Math.min(done / total, 1);
  const cells = Math.floor(share * BAR_WIDTH);
  const bar = "#".repeat(cells).padEnd(BAR_WIDTH, "-");
  const left = share === 0 ? "" : `, ${formatDuration(elapsedMs * (1 - share) / share)} left`;
  return `[${bar}] ${Math.floor(share * 100)}% of ${formatBytes(total)}${left}`;
}

export function formatDuration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 100) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 180 ? `${minutes} min` : `${Math.round(minutes / 60)} h`;
}

/** Shows a progress bar if standard error is a terminal, and returns the function that hides it. */
export function showProgressBar(total: number, doneBytes: () => number): () => void {
  if (!process.stderr.isTTY) return () => {};
  const startedAt = performance.now();
  const timer = setInterval(() => {
    const text = barText(doneBytes(), total, performance.now() - startedAt);
    shownBar = text.slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(`\r\x1b[K${shownBar}`);
  }, REDRAW_MS);
  return () => {
    clearInterval(timer);
    if (shownBar) process.stderr.write("\r\x1b[K");
    shownBar = "";
  };
}
