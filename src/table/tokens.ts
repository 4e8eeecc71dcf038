import { GARBLED, NOT_UTF8 } from "../base/text/file.ts";

/** One piece of SQL. */
export interface Token {
  /** A `name` is quoted, and so never a keyword. */
  kind: "word" | "name" | "string" | "sign" | "end";
  text: string;
  /** Its line and column, as a message starts. */
  where: string;
}

export function errorAt({ where }: Pick<Token, "where">, message: string): SyntaxError {
  return new SyntaxError(`${where}: ${message}`);
}

const SPACE = /\s+|(?:--|\/\/).*/y;
const WORD = /[\p{L}\p{N}\p{M}_$]+/uy;

/** The tokens of `sql`, whose lines end in `\n`. The last one is the end. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  let line = 1;
  let lineStart = 0;
  for (let at = 0;;) {
    const where = `Line ${line}, column ${at - lineStart + 1}`;
    if (at === sql.length) return [...tokens, { kind: "end", text: "", where }];
    const { kind, end } = scan(sql, at);
    if (end < 0) throw errorAt({ where }, `this ${kind ?? "comment"} is never closed`);
    let text = sql.slice(at, end);
    if (kind && GARBLED.test(text)) throw errorAt({ where }, NOT_UTF8);
    if (kind === "sign" && /[‘’“”]/.test(text)) {
      throw errorAt({ where }, `use a plain quote, not ${text}`);
    }
    if (kind === "string" || kind === "name") {
      text = text.slice(1, -1).replaceAll(text[0].repeat(2), text[0]);
    }
    if (kind) tokens.push({ kind, text, where });
    for (; at < end; at++) {
      if (sql[at] !== "\n") continue;
      line++;
      lineStart = at + 1;
    }
  }
}

/** What starts at `at`, and where it ends; or -1 if it never does. Space has no kind. */
function scan(sql: string, at: number): { kind?: Token["kind"]; end: number } {
  SPACE.lastIndex = at;
  if (SPACE.test(sql)) return { end: SPACE.lastIndex };
  WORD.lastIndex = at;
  if (WORD.test(sql)) return { kind: "word", end: WORD.lastIndex };
  if (sql.startsWith("/*", at)) {
    const close = sql.indexOf("*/", at + 2);
    return { end: close < 0 ? -1 : close + 2 };
  }
  const quote = sql[at];
  if (!"'`\"".includes(quote)) return { kind: "sign", end: at + 1 };
  let close = sql.indexOf(quote, at + 1);
  while (close >= 0 && sql[close + 1] === quote) close = sql.indexOf(quote, close + 2);
  return { kind: quote === "'" ? "string" : "name", end: close < 0 ? -1 : close + 1 };
}
