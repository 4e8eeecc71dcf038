// Opens a file for `import`: unpacks it, makes it UTF-8, and tells its format.

import { createReadStream } from "node:fs";
import { open, realpath, stat } from "node:fs/promises";
import process from "node:process";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { binaryFormatOf } from "../../base/binary_format.ts";
import { concat, toBytes, toText, viewOf } from "../../base/bytes.ts";
import { isGzip } from "../../base/gzip.ts";
import { messageOf } from "../../base/messages.ts";
import { sniffUtf16 } from "../../base/text/file.ts";
import { FileDecoder } from "../../csv/decoder.ts";
import { declaredDelimiter } from "../../csv/header.ts";
import { parseLine } from "../../line_protocol/reading/parser.ts";
import { lineOf } from "../../line_protocol/reading/splitter.ts";
import type { Origin } from "../rejects.ts";
import { hasTypedNames } from "./rows/annotations.ts";

export type Chunks = AsyncIterable<Uint8Array>;

/** A file that is named on the command line. */
export interface InputFile {
  readonly path: string;
  /** Its name in messages. */
  readonly name: string;
  /** It is 0 for what can be read only once, such as standard input. */
  readonly size: number;
  /** How many bytes it has once it is unpacked, as far as that is known. */
  readonly unpackedSize: number;
  /** Tells this version of this file from every other, if it can be read again. */
  readonly identity: string | undefined;
}

/** The rows of a larger chunk would outlive the garbage collector's cheapest pass. */
const CHUNK_BYTES = 64 << 10;
/** The format is told by this much. */
const HEAD_BYTES = 16 << 10;
/** The first chunk is the sample of a file of lines, so it is larger where that costs no wait. */
const FIRST_CHUNK_BYTES = 256 << 10;

export async function describeFile(path: string): Promise<InputFile> {
  if (path === "-") {
    return { path, name: "standard input", size: 0, unpackedSize: 0, identity: undefined };
  }
  const found = await stat(path).catch((cause) => {
    throw new Error(`Cannot read "${path}": ${messageOf(cause)}`, { cause });
  });
  if (found.isDirectory()) {
    throw new Error(`"${path}" is a folder. Name the files in it, as in ${path}/*`);
  }
  const identity = found.isFile()
    ? `${await realpath(path)} ${found.size} ${Math.floor(found.mtimeMs / 1000)}`
    : undefined;
  const unpackedSize = identity ? await unpackedSizeOf(path, found.size) : 0;
  return { path, name: path, size: found.size, unpackedSize, identity };
}

/** The last four bytes of gzip have that size, up to 4 GB. */
async function unpackedSizeOf(path: string, size: number): Promise<number> {
  const file = await open(path);
  const fourAt = async (at: number): Promise<Uint8Array> =>
    (await file.read(new Uint8Array(4), 0, 4, at)).buffer;
  try {
    if (size < 4 || !isGzip(await fourAt(0))) return size;
    return Math.max(size, viewOf(await fourAt(size - 4)).getUint32(0, true));
  } finally {
    await file.close();
  }
}

/** The first bytes of `chunks`, and all of them again, with at least `firstBytes` in the first. */
async function peek(chunks: Chunks, firstBytes: number): Promise<[head: Uint8Array, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  const first: Uint8Array[] = [];
  let length = 0;
  while (length < firstBytes) {
    const { done, value } = await iterator.next();
    if (done) break;
    first.push(value);
    length += value.length;
  }
  const head = concat(first);
  async function* all(): AsyncGenerator<Uint8Array> {
    try {
      yield head;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
        yield next.value;
      }
    } finally {
      await iterator.return?.();
    }
  }
  return [head.subarray(0, HEAD_BYTES), all()];
}

async function* gunzip(chunks: Chunks): AsyncGenerator<Uint8Array> {
  try {
    yield* pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (cause) {
    throw new Error(`The gzip data is damaged or cut short: ${messageOf(cause)}`, { cause });
  }
}

/** The text of `chunks`, in `encoding` or else in UTF-8 or UTF-16. */
export async function* textOf(chunks: Chunks, encoding?: string): AsyncGenerator<string> {
  const decoder = new FileDecoder(encoding);
  for await (const chunk of chunks) yield decoder.decode(chunk);
  yield decoder.end();
}

/** A file's content as UTF-8, and its first characters. `onRead` is told of the bytes as they are on disk. */
export async function readFile(
  { path, identity }: InputFile,
  { encoding, signal, onRead }: {
    encoding: string | undefined;
    signal: AbortSignal;
    onRead(bytes: number): void;
  },
): Promise<{ head: string; chunks: Chunks }> {
  const stream = path === "-"
    ? process.stdin
    : createReadStream(path, { highWaterMark: CHUNK_BYTES });
  async function* raw(): AsyncGenerator<Uint8Array> {
    // Standard input may be silent for ever.
    function stop(): void {
      stream.destroy(signal.reason);
    }
    signal.addEventListener("abort", stop);
    try {
      for await (const chunk of stream) {
        onRead(chunk.length);
        yield chunk;
      }
    } finally {
      signal.removeEventListener("abort", stop);
    }
  }
  const firstBytes = identity ? FIRST_CHUNK_BYTES : HEAD_BYTES;
  let [head, chunks] = await peek(raw(), firstBytes);
  if (isGzip(head)) [head, chunks] = await peek(gunzip(chunks), firstBytes);
  const binary = binaryFormatOf(head);
  if (binary) {
    stream.destroy();
    throw new Error(
      `The file is ${binary}, which cannot be imported. Unpack it, or save it as CSV`,
    );
  }
  async function* transcoded(from: Chunks): AsyncGenerator<Uint8Array> {
    for await (const text of textOf(from, encoding)) yield toBytes(text);
  }
  if (encoding || sniffUtf16(head)) [head, chunks] = await peek(transcoded(chunks), firstBytes);
  return { head: toText(head).replace(/^\ufeff/, ""), chunks };
}

/** The format of a file that starts with `head`. `hasCsvFlags` says that the user expects columns. */
export function formatOf(
  { path }: InputFile,
  head: string,
  hasCsvFlags: boolean,
): Origin["format"] {
  if (isAnnotated(head)) return "annotated";
  const extension = /\.(\w+)(\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? "";
  if (extension === "csv" || extension === "tsv") return "csv";
  const lines = head.split(/\r\n?|\n/).map((line) => line.trim()).filter((line) =>
    line && line[0] !== "#"
  ).slice(0, 50);
  if (/^# (INFLUXDB EXPORT|DDL|DML|CONTEXT-)/m.test(head) || lines.some(isLineProtocol)) {
    return "lines";
  }
  if (/^\s*[{[]/.test(head) || /json/.test(extension)) return "ndjson";
  const isDelimited = lines.length > 1 && lines.every((line) => !line.includes("=")) &&
    lines.some((line) => /[,;\t|]/.test(line));
  return extension !== "lp" && (hasCsvFlags || isDelimited) ? "csv" : "lines";
}

function isAnnotated(head: string): boolean {
  const delimiter = declaredDelimiter(head);
  const start = delimiter ? head.slice(head.search(/[\r\n]|$/)) : head;
  if (/^\s*"?#(group|datatype|constant|default|timezone)[ ,;\t"]/.test(start)) return true;
  return hasTypedNames(start.trimStart().split(/[\r\n]/, 1)[0].split(delimiter ?? ","));
}

function isLineProtocol(line: string): boolean {
  try {
    return !!parseLine(lineOf(toBytes(line), 1));
  } catch {
    return false;
  }
}
