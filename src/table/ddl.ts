// Flink's CREATE TABLE.

import { show } from "../base/messages.ts";
import { errorAt, type Token, tokenize } from "./tokens.ts";

/** A column as it is declared. */
export interface Column {
  name: Token;
  /** The type's first word, in capitals; or ARRAY or MULTISET for a collection of it. */
  type: Token;
  notNull: boolean;
}

/** A statement as it is written. */
export interface Table {
  name: Token;
  columns: Column[];
  /** The columns that watermarks name. */
  mentions: Token[];
  primaryKey: Token[];
  options: { key: Token; value: Token }[];
}

export function parseDdl(sql: string): Table {
  return new Parser(tokenize(sql)).table();
}

class Parser {
  readonly #tokens: Token[];
  #at = 0;
  /** Among the options, any stray token may be a password. */
  #secret = false;

  constructor(tokens: Token[]) {
    this.#tokens = tokens;
  }

  get #next(): Token {
    return this.#tokens[this.#at];
  }

  table(): Table {
    this.#expect("CREATE");
    this.#take("TEMPORARY");
    this.#expect("TABLE");
    this.#take("IF", "NOT", "EXISTS");
    let name = this.#name("the table's name");
    while (this.#take(".")) name = this.#name("the table's name");
    const table: Table = { name, columns: [], mentions: [], primaryKey: [], options: [] };
    this.#list(() => this.#element(table));
    if (this.#take("COMMENT")) this.#string("a comment");
    for (const clause of ["PARTITIONED", "DISTRIBUTED", "LIKE"]) {
      if (this.#sees(clause)) throw errorAt(this.#next, `${clause} cannot be honoured. Remove it`);
    }
    this.#expect("WITH");
    this.#secret = true;
    this.#list(() => {
      const key = this.#string("an option's name");
      this.#expect("=");
      table.options.push({ key, value: this.#string("the option's value") });
    });
    this.#take(";");
    if (this.#next.kind !== "end") this.#fail("the end of this one statement");
    return table;
  }

  #element({ columns, mentions, primaryKey }: Table): void {
    const constraint = this.#take("CONSTRAINT") && this.#name("the constraint's name");
    if (constraint || this.#sees("PRIMARY", "KEY")) {
      this.#expect("PRIMARY", "KEY");
      this.#list(() => primaryKey.push(this.#name("a column")));
      return this.#expect("NOT", "ENFORCED");
    }
    if (this.#take("WATERMARK", "FOR")) {
      mentions.push(this.#name("a column"));
      this.#expect("AS");
      return this.#skipExpression();
    }
    const name = this.#name("a column");
    if (this.#sees("AS")) {
      throw errorAt(
        name,
        `${show(name.text)} is a computed column. Compute it before the sink, and give it a type`,
      );
    }
    const column = { name, type: this.#type(), notNull: false };
    columns.push(column);
    for (;;) {
      if (this.#take("NOT", "NULL")) column.notNull = true;
      else if (this.#take("COMMENT")) this.#string("a comment");
      else if (this.#take("CONSTRAINT")) this.#name("the constraint's name");
      else if (this.#take("PRIMARY", "KEY")) {
        primaryKey.push(name);
        this.#expect("NOT", "ENFORCED");
      } else if (this.#sees("METADATA")) {
        throw errorAt(this.#next, "this sink has no metadata. Make it a plain column");
      } else if (this.#sees("ARRAY") || this.#sees("MULTISET")) column.type = this.#type();
      else if (!this.#take("NULL")) return;
    }
  }

  #type(): Token {
    if (this.#next.kind !== "word") this.#fail("a type");
    const first = this.#tokens[this.#at++];
    const text = first.text.toUpperCase();
    if (text === "DOUBLE") this.#take("PRECISION");
    if (text === "INTERVAL") this.#skipExpression();
    this.#skipBrackets("(", ")");
    this.#skipBrackets("<", ">");
    if (!this.#take("WITH", "LOCAL", "TIME", "ZONE")) this.#take("WITHOUT", "TIME", "ZONE");
    return { ...first, text };
  }

  #skipBrackets(open: string, close: string): void {
    if (!this.#take(open)) return;
    for (let depth = 1; depth > 0; this.#at++) {
      if (this.#next.kind === "end") this.#fail(`"${close}"`);
      if (this.#sees(open)) depth++;
      if (this.#sees(close)) depth--;
    }
  }

  #skipExpression(): void {
    while (!this.#sees(",") && !this.#sees(")") && this.#next.kind !== "end") {
      if (this.#sees("(")) this.#skipBrackets("(", ")");
      else this.#at++;
    }
  }

  /** Reads `(item, item)`, and lets a comma follow the last. */
  #list(item: () => void): void {
    this.#expect("(");
    do item(); while (this.#take(",") && !this.#sees(")"));
    if (!this.#take(")")) this.#fail('"," or ")"');
  }

  #name(what: string): Token {
    if (this.#next.kind !== "word" && this.#next.kind !== "name") this.#fail(what);
    return this.#tokens[this.#at++];
  }

  #string(what: string): Token {
    if (this.#next.kind !== "string") this.#fail(`${what} in single quotes`);
    return this.#tokens[this.#at++];
  }

  #sees(...words: string[]): boolean {
    return words.every((word, i) => {
      const token = this.#tokens[this.#at + i];
      return (token.kind === "word" || token.kind === "sign") && token.text.toUpperCase() === word;
    });
  }

  #take(...words: string[]): boolean {
    const seen = this.#sees(...words);
    if (seen) this.#at += words.length;
    return seen;
  }

  #expect(...words: string[]): void {
    if (!this.#take(...words)) this.#fail(`"${words.join(" ")}"`);
  }

  #fail(expected: string): never {
    const { kind, text } = this.#next;
    if (kind === "end") throw errorAt(this.#next, `expected ${expected}, not the end`);
    const found = this.#secret || kind === "string" ? "" : `, not ${show(text)}`;
    throw errorAt(this.#next, `expected ${expected}${found}`);
  }
}
