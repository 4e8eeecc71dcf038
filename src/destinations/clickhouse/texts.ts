import { type ByteWriter, toBytes, toHex, toText } from "../../base/bytes.ts";
import { stringifyExactJson } from "../../base/json.ts";
import { isBytes, isObject } from "../../base/kinds.ts";
import { didYouMean, messageOf } from "../../base/messages.ts";
import { checkUnicode, refuse, type Target } from "../../base/refusal.ts";
import { fromHex, rowOf } from "../row_values.ts";
import { type Coder, writeCount, writeWhole } from "./coder.ts";

/** Text, bytes, or `{ hex }`, which is how bytes that are not UTF-8 are handed back. */
function bytesOf(value: unknown, place: string, target: Target): Uint8Array {
  if (typeof value === "string") {
    checkUnicode(target, place, value);
    return toBytes(value);
  }
  const bytes = isBytes(value) ? value : isObject(value) && fromHex(value.hex);
  return bytes || refuse(place, value, "give a string or a Uint8Array");
}

function valueOf(bytes: Uint8Array): unknown {
  const text = toText(bytes);
  return text.includes("\ufffd") ? { hex: toHex(bytes) } : text;
}

/** Writes text that has under 128 bytes and no surrogate, after its length; or nothing. */
function writeShort(out: ByteWriter, text: string): boolean {
  if (text.length > 0x7f) return false;
  out.reserve(1 + text.length * 2);
  const { data, length } = out;
  let at = length + 1;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code >= 0x800) return false;
    if (code >= 0x80) data[at++] = 0xc0 | code >> 6;
    data[at++] = code < 0x80 ? code : 0x80 | code & 0x3f;
  }
  if (at - length > 0x80) return false;
  data[length] = at - length - 1;
  out.length = at;
  return true;
}

export const STRING: Coder = {
  write(value, place, target) {
    if (typeof value === "string" && writeShort(target.out, value)) return;
    const bytes = bytesOf(value, place, target);
    writeCount(target.out, bytes.length);
    target.out.bytes(bytes);
  },
  read: (from) => valueOf(from.bytes(from.count())),
};

/** A shorter value is padded with NULs, which ClickHouse leaves out of comparisons. */
export function fixedStringCoder(size: number): Coder {
  return {
    write(value, place, target) {
      const bytes = bytesOf(value, place, target);
      if (bytes.length > size) {
        refuse(
          place,
          value,
          `it is ${bytes.length} bytes, and the column holds ${size}. Shorten it`,
        );
      }
      target.out.bytes(bytes);
      target.out.bytes(new Uint8Array(size - bytes.length));
    },
    read: (from) => valueOf(from.bytes(size)),
  };
}

export const JSON_OBJECT: Coder = {
  write(value, place, target) {
    let json: string;
    try {
      json = stringifyExactJson(rowOf(value));
    } catch (error) {
      refuse(place, value, `give a JSON object (${messageOf(error)})`);
    }
    STRING.write(json, place, target);
  },
  read: (from) => toText(from.bytes(from.count())),
};

export function enumCoder(size: number, numbers: ReadonlyMap<string, number>): Coder {
  const names = new Map([...numbers].map(([name, number]) => [number, name]));
  return {
    write(value, place, { out }) {
      const number = numbers.get(names.get(value as number) ?? value as string) ??
        refuse(
          place,
          value,
          `the enum has no such value. ${didYouMean(String(value), numbers.keys())}`,
        );
      writeWhole(out, size, number);
    },
    read: (from) => names.get(Number(from.signed(size))),
  };
}

/** A UUID's bytes go as two halves, each reversed. */
const swapped = (bytes: Uint8Array): Uint8Array => bytes.map((_, i) => bytes[i ^ 7]);

export const UUID: Coder = {
  write(value, place, { out }) {
    const sound = typeof value === "string" &&
      /^[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$/i.test(value);
    if (!sound) {
      refuse(place, value, "it is not a UUID. Give 32 hex digits, with or without dashes");
    }
    out.bytes(swapped(fromHex(value.replaceAll("-", ""))!));
  },
  read: (from) =>
    toHex(swapped(from.bytes(16))).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
};

const DOTTED = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/;

export const IPV4: Coder = {
  write(value, place, { out }) {
    if (typeof value !== "string" || !DOTTED.test(value)) {
      refuse(place, value, "it is not an IPv4 address. Write it as 192.0.2.1");
    }
    out.bytes(Uint8Array.from(value.split("."), Number).reverse());
  },
  read: (from) => [...from.bytes(4)].reverse().join("."),
};

export const IPV6: Coder = {
  write(value, place, { out }) {
    const address = typeof value === "string" && /^[\da-f:.]+$/i.test(value) ? value : "";
    let short: string;
    try {
      const mapped = DOTTED.test(address) ? `::ffff:${address}` : address;
      short = new URL(`http://[${mapped}]`).hostname.slice(1, -1);
    } catch {
      refuse(place, value, "it is not an IPv6 address. Write it as 2001:db8::1");
    }
    const [head, tail = ""] = short.split("::")
      .map((half) => half && half.split(":").map((group) => group.padStart(4, "0")).join(""));
    out.bytes(fromHex(head + tail.padStart(32 - head.length, "0"))!);
  },
  read: (from) => toHex(from.bytes(16)).replace(/.{4}(?!$)/g, "$&:"),
};
