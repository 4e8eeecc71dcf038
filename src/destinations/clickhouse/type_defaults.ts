import type { HttpClient } from "../../delivery/transport/http/client.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { fromHex } from "../row_values.ts";
import { failureOf, quoteText } from "./server.ts";

/** A type in which some part has a default that is not zero. */
const HAS_OWN_DEFAULT = /\b(Enum8|Enum16|Date32)\b/;

/**
 * The values that a plain INSERT gives to omitted columns which have no DEFAULT.
 *
 * RowBinaryWithDefaults gives such a column zeros instead. For an enum that is the wrong value, or
 * one that makes the table unreadable, so the sink asks the server for the right one and sends it.
 */
export class TypeDefaults {
  /** The RowBinary of each type's default. */
  readonly #known = new Map<string, Uint8Array>();

  /** The default of each of `columns` for which zeros would not do, by its name. */
  async of(
    columns: readonly [name: string, type: string][],
    client: HttpClient,
  ): Promise<Map<string, Uint8Array> | Verdict> {
    const defaults = new Map<string, Uint8Array>();
    for (const [name, type] of columns) {
      if (!HAS_OWN_DEFAULT.test(type)) continue;
      const value = this.#known.get(type) ?? await ask(type, client);
      if ("kind" in value) return value;
      this.#known.set(type, value);
      defaults.set(name, value);
    }
    return defaults;
  }
}

async function ask(type: string, client: HttpClient): Promise<Uint8Array | Verdict> {
  const value = `defaultValueOfTypeName(${quoteText(type)})`;
  // A server that lacks the JSON type would refuse this setting.
  const hasJson = /\bJSON\b/.test(type.replace(/'(?:\\.|[^'\\])*'/gs, ""));
  const settings = hasJson ? " SETTINGS output_format_binary_write_json_as_string = 1" : "";
  const answer = await client.request("/", {
    body: `SELECT hex(formatRowNoNewline('RowBinary', ${value}))${settings} FORMAT TSV`,
  });
  return failureOf(answer, client) ?? fromHex(answer.text.trim()) ?? client.verdictByStatus(answer);
}
