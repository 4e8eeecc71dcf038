import { toBytes, viewOf } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import { type Lossy, refuse } from "../../base/refusal.ts";
import type { Dialect, Role } from "../dialect.ts";
import type { ParsedPoint } from "../point.ts";

/** A checked name, with its bytes ready for the wire. */
export interface Name {
  readonly text: string;
  /** Where a message puts a fault of its value: `field "v"`. */
  readonly place: string;
  /** A measurement's escaped bytes, or a key's between `,` and `=`. */
  readonly bytes: Uint8Array;
  /** `bytes` by eights, which copy faster. No UTF-8 reads as a NaN, whose bits could change. */
  readonly words: readonly number[];
  readonly length: number;
  /** A line has been written with it. */
  used: boolean;
  /** The server has taken such a line. */
  confirmed: boolean;
}

/** The checked names of one measurement. */
export interface Names {
  readonly measurement: Name;
  readonly tag: Map<string, Name>;
  readonly field: Map<string, Name>;
  /** The measurement stands in for one that cannot be held. */
  readonly isCoerced: boolean;
}

/** Escapes a name or a tag's value. */
export function escapeName(text: string, role: Role, doubled: boolean): string {
  return (doubled ? text.replaceAll("\\", "\\\\") : text)
    .replace(role === "measurement" ? /[, ]/g : /[,= ]/g, "\\$&");
}

/** Why no dialect holds `text` as a name. */
function commonFault(text: string, role: Role): string | undefined {
  if (text === "") return "a name cannot be empty";
  if (text.includes("\n")) return "a name cannot hold a newline. Remove it";
  if (!text.isWellFormed()) return "a lone surrogate is not Unicode";
  if (role === "measurement" && /^[#\t\r\ufeff]/.test(text)) {
    return "a line that starts so is read as a comment, or trimmed. Rename it";
  }
}

/** The most bytes of names that are remembered, counting each one's upkeep. */
const MAX_CACHED_BYTES = 4 << 20;
const NAME_UPKEEP_BYTES = 400;

/** Checks names once, and remembers a bounded number of them. */
export class NameTable {
  readonly dialect: Dialect;
  /** Whether any name or tag has had a bracket, and whether any tag has been an array. */
  readonly seen = { brackets: false, tagArrays: false };
  readonly #lossy: Lossy | undefined;
  readonly #measurements = new Map<string, Names>();
  #bytes = 0;

  constructor(dialect: Dialect, lossy?: Lossy) {
    this.dialect = dialect;
    this.#lossy = lossy;
  }

  /** The names of `measurement`. It refuses one that cannot be held. */
  of(measurement: string): Names {
    if (this.#bytes > MAX_CACHED_BYTES) {
      this.#measurements.clear();
      this.#bytes = 0;
    }
    let names = this.#measurements.get(measurement);
    if (!names) {
      names = this.#standInFor(measurement) ?? {
        measurement: this.#check(measurement, "measurement"),
        tag: new Map(),
        field: new Map(),
        isCoerced: false,
      };
      this.#measurements.set(measurement, names);
    }
    return names;
  }

  /** A tag's or a field's key. It refuses one that cannot be held. */
  key(names: Names, role: "tag" | "field", text: string): Name {
    let name = names[role].get(text);
    if (!name) {
      name = this.#check(text, role);
      names[role].set(text, name);
    }
    return name;
  }

  /** Forgets the roles that rest on a point which the server has refused. */
  forget({ measurement, tags, fields }: ParsedPoint): void {
    const names = this.#measurements.get(measurement);
    for (const [role, row] of [["tag", tags], ["field", fields]] as const) {
      for (const key of Object.keys(row)) {
        const name = names?.[role].get(key);
        if (name) name.used = name.confirmed;
      }
    }
  }

  /** The names of the nearest measurement, if that is another one. They share their keys. */
  #standInFor(measurement: string): Names | undefined {
    const { dialect } = this;
    const nearest = dialect.nearestMeasurement?.(measurement) ?? measurement;
    if (nearest === measurement || this.#faultOf(nearest, "measurement")) return undefined;
    if (this.#lossy !== "coerce") {
      const fault = this.#faultOf(measurement, "measurement");
      const hint = `lossy: "coerce" writes it as ${show(nearest)}`;
      refuse("the measurement", measurement, `${fault}. ${hint}`);
    }
    this.#bytes += NAME_UPKEEP_BYTES + measurement.length * 2;
    return { ...this.of(nearest), isCoerced: true };
  }

  #faultOf(text: string, role: Role): string | undefined {
    const { dialect } = this;
    const fault = commonFault(text, role);
    if (fault) return fault;
    if (text.endsWith("\\") && !dialect.trailingBackslash) {
      return `in ${dialect.name} it cannot end in a backslash. Remove it`;
    }
    return dialect.faultOfName(text, role, toBytes(text).length);
  }

  #check(text: string, role: Role): Name {
    const { dialect } = this;
    const fault = this.#faultOf(text, role);
    const isKey = role !== "measurement";
    if (fault) refuse(isKey ? `a ${role} key` : "the measurement", text, fault);
    if (text.includes("[")) this.seen.brackets = true;
    const escaped = escapeName(text, role, dialect.doubledBackslashes);
    const padded = toBytes(`${isKey ? `,${escaped}=` : escaped}       `);
    const view = viewOf(padded);
    const words = Array.from(
      { length: padded.length >> 3 },
      (_, i) => view.getFloat64(i * 8, true),
    );
    this.#bytes += NAME_UPKEEP_BYTES + padded.length * 4;
    const bytes = padded.subarray(0, -7);
    const place = `${role} ${show(text)}`;
    return { text, place, bytes, words, length: bytes.length, used: false, confirmed: false };
  }
}
