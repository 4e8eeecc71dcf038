import { attempt } from "./attempt.ts";

/** Room kept past every reservation, so that writers may store whole words. */
const SLACK = 8;

/** A byte that UTF-8 never has. */
export const NOT_UNICODE = 0xc0;

export const NO_BYTES: Uint8Array = new Uint8Array(0);

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The UTF-8 bytes of `text`. */
export function toBytes(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text) as Uint8Array<ArrayBuffer>;
}

/** The text of UTF-8 `bytes`. */
export function toText(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

/** The text of `bytes`, if they are valid UTF-8. */
export function toValidText(bytes: Uint8Array): string | undefined {
  return attempt(() => strictDecoder.decode(bytes));
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function countNewlines(bytes: Uint8Array): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) count++;
  return count;
}

/** A view of exactly `bytes`. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** `parts`, joined in a new buffer. */
export function concat(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(parts.reduce((sum, p) => sum + p.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Whether both hold the same bytes, or both are absent. */
export function sameBytes(
  a: Uint8Array | undefined,
  b: Uint8Array | undefined,
): boolean {
  if (!a || !b) return a === b;
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}

/** A growing buffer that encoders write into directly. */
export class ByteWriter {
  data: Uint8Array<ArrayBuffer> = new Uint8Array(1024);
  view: DataView = viewOf(this.data);
  length = 0;
  /** Set by an encoder that wrote a nearby value in place of the given one. */
  coerced = false;

  /** Makes room for `count` more bytes. It may replace `data` and `view`. */
  reserve(count: number): void {
    if (this.length + count + SLACK > this.data.length) this.#grow(count);
  }

  #grow(count: number): void {
    const grown = new Uint8Array(
      Math.max(this.length + count + SLACK, this.data.length * 2),
    );
    grown.set(this.data.subarray(0, this.length));
    this.data = grown;
    this.view = viewOf(grown);
  }

  byte(byte: number): void {
    this.reserve(1);
    this.data[this.length++] = byte;
  }

  bytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.data.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Appends text that is known to be ASCII. */
  ascii(text: string): void {
    this.reserve(text.length);
    const { data, length } = this;
    for (let i = 0; i < text.length; i++) data[length + i] = text.charCodeAt(i);
    this.length = length + text.length;
  }

  /** Appends `text` as UTF-8, with `NOT_UNICODE` for a lone surrogate, which so spoils its line alone. */
  markedUtf8(text: string): void {
    const start = this.length;
    this.utf8(text);
    const isAscii = this.length - start === text.length;
    if (isAscii || text.isWellFormed()) return;
    this.length = start;
    for (const [i, part] of text.split(/\p{Surrogate}/u).entries()) {
      if (i > 0) this.byte(NOT_UNICODE);
      this.utf8(part);
    }
  }

  /** Appends `text` as UTF-8. A lone surrogate becomes U+FFFD. */
  utf8(text: string): void {
    this.reserve(text.length * 3);
    const room = this.length === 0 ? this.data : this.data.subarray(this.length);
    this.length += encoder.encodeInto(text, room).written;
  }
}
