// Line protocol as `influx_inspect export` writes it, with DDL and with comments that name its target.

import { Buffer } from "node:buffer";
import { countNewlines, toText } from "../../base/bytes.ts";
import type { Chunks } from "./input.ts";

/** Where the lines that follow belong. */
export interface Target {
  readonly database?: string | undefined;
  readonly retentionPolicy?: string | undefined;
  /** The policy that the DDL creates the database with. */
  readonly defaultPolicy?: string | undefined;
}

/** Bytes of line protocol, or a change of target. */
export type Piece = Uint8Array | Target;

const MARKER = /^\ufeff?# (?:(DDL|DML)|CONTEXT-(DATABASE|RETENTION-POLICY):\s*(.*?))\s*$/;
const CREATE_DATABASE =
  /^CREATE DATABASE ("(?:[^"\\]|\\.)*"|\S+) WITH .*?\bNAME ("(?:[^"\\]|\\.)*"|\S+)/gm;
/** A longer line is no marker, and need not wait for its end. */
const MAX_MARKER_BYTES = 4096;

function unquoted(name: string): string {
  return name.startsWith('"') ? name.slice(1, -1).replace(/\\(.)/g, "$1") : name;
}

/** `chunks`, cut so that no short line is in two of them. */
async function* wholeLines(chunks: Chunks): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const all = Buffer.concat([rest, chunk]);
    const lastLine = all.lastIndexOf(0x0a) + 1;
    const end = all.length - lastLine > MAX_MARKER_BYTES ? all.length : lastLine;
    rest = all.subarray(end);
    yield all.subarray(0, end);
  }
  yield rest;
}

/**
 * The lines of a file and its changes of target. DDL becomes blank lines, so that line numbers hold.
 * `isBetweenLines` says whether the bytes given so far end outside any line, and so outside a string.
 */
export async function* piecesOf(
  chunks: Chunks,
  isBetweenLines: () => boolean,
): AsyncGenerator<Piece> {
  let target: Target = {};
  let isDdl = false;
  const defaultPolicies = new Map<string, string>();
  function kept(bytes: Buffer): Uint8Array {
    if (!isDdl) return bytes;
    for (const [, ...names] of toText(bytes).matchAll(CREATE_DATABASE)) {
      const [database, policy] = names.map(unquoted);
      if (!defaultPolicies.has(database)) defaultPolicies.set(database, policy);
    }
    return Buffer.alloc(countNewlines(bytes), "\n");
  }
  for await (const block of wholeLines(chunks)) {
    let given = 0;
    for (let at = block.indexOf("# "); at >= 0; at = block.indexOf("# ", at + 1)) {
      const start = block[at - 1] === 0xbf && at === 3 ? 0 : at;
      if (start > 0 && block[start - 1] !== 0x0a) continue;
      const end = block.indexOf(0x0a, at) + 1 || block.length;
      const [marker, section, kind, name] = MARKER.exec(toText(block.subarray(start, end))) ?? [];
      if (!marker) continue;
      yield kept(block.subarray(given, start));
      given = start;
      if (!isBetweenLines()) continue;
      isDdl = section === "DDL";
      if (section) continue;
      target = kind === "DATABASE"
        ? { database: name, defaultPolicy: defaultPolicies.get(name) }
        : { ...target, retentionPolicy: name || undefined };
      yield target;
    }
    yield kept(block.subarray(given));
  }
}
