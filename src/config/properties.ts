// Java's properties syntax.

import { textOfFile } from "../base/text/file.ts";
import { PREFIX } from "./keys.ts";
import type { Entry } from "./settings.ts";

const ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** Whether the character at `at` follows an odd run of backslashes. */
function isEscaped(text: string, at: number): boolean {
  let start = at;
  while (text[start - 1] === "\\") start--;
  return (at - start) % 2 === 1;
}

/** `text` without the spaces that end it, but for one that is escaped. */
function trimEnd(text: string): string {
  const { length } = text.trimEnd();
  return text.slice(0, isEscaped(text, length) ? length + 1 : length);
}

function unescape(text: string, where: string): string {
  return text.replace(/\\(u[0-9a-fA-F]{4}|.?)/gs, (_, code: string) => {
    if (code === "u") {
      throw new SyntaxError(`${where}: "\\u" needs four hex digits. Write a backslash as "\\\\"`);
    }
    return code.length > 1
      ? String.fromCharCode(parseInt(code.slice(1), 16))
      : ESCAPES[code] ?? code;
  });
}

/** The entries of a properties file that are under our prefix. */
export function* propertiesOf(file: string | Uint8Array, source: string): Generator<Entry> {
  const lines = textOfFile(file, "fromProperties").split("\n");
  for (let i = 0; i < lines.length; i++) {
    const where = `${source}, line ${i + 1}`;
    const parts = [lines[i].trimStart()];
    if (/^[#!]/.test(parts[0])) continue;
    for (let last = parts[0]; isEscaped(last, last.length);) {
      parts[parts.length - 1] = last.slice(0, -1);
      i++;
      last = (lines[i] ?? "").trimStart();
      parts.push(last);
    }
    const line = trimEnd(parts.join(""));
    let end = 0;
    while (end < line.length && !/[=:\s]/.test(line[end])) end += line[end] === "\\" ? 2 : 1;
    // Another program's key is none of our business, even if it is malformed.
    const name = unescape(line.slice(0, end).replace(/\\u(?![0-9a-fA-F]{4})/g, "u"), where);
    if (!name.toLowerCase().startsWith(PREFIX)) continue;
    const text = line.slice(end).trimStart().replace(/^[=:]/, "").trimStart();
    yield { name, text: unescape(text, where), where };
  }
}
