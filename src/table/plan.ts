// What a statement and the caller's options make of a table's rows.

import { ByteWriter } from "../base/bytes.ts";
import type { Codec } from "../base/codec.ts";
import { messageOf } from "../base/messages.ts";
import { type Lossy, refuse } from "../base/refusal.ts";
import { textOfFile } from "../base/text/file.ts";
import type { Precision } from "../base/time/time.ts";
import { TimeZone } from "../base/time/zone.ts";
import type { Config } from "../config/keys.ts";
import { OPENGEMINI } from "../destinations/opengemini/dialect.ts";
import { NameTable } from "../line_protocol/writing/names.ts";
import { type Column, parseDdl } from "./ddl.ts";
import { Layout, type TableSchema } from "./layout.ts";
import { primaryKeyGuard } from "./primary_key.ts";
import { errorAt } from "./tokens.ts";

/** How to write a table's rows. */
export interface Plan<O> {
  /** The statement's options, and the caller's over them. */
  readonly config: Config & O;
  readonly schema: TableSchema;
  /** Adds the checks of whole rows to a codec that writes by `schema` to `out`. */
  readonly wrapCodec: (codec: Codec, out: ByteWriter) => Codec;
  readonly columns: { name: string; type: string; role: "tag" | "field" | "timestamp" }[];
}

const WRITES = new Map<unknown, boolean>(Object.entries({
  INSERT: true,
  "+I": true,
  UPDATE_AFTER: true,
  "+U": true,
  UPDATE_BEFORE: false,
  "-U": false,
  DELETE: false,
  "-D": false,
}));

/** It throws, with line and column, for what it cannot honour. */
export function planTable<
  O extends {
    database?: string | undefined;
    lossy?: Lossy | undefined;
    precision?: Precision | undefined;
  },
>(
  ddl: string | Uint8Array,
  given: O,
  { rowKind, timeZone = "UTC" }: {
    rowKind?: ((row: never) => unknown) | undefined;
    timeZone?: string | undefined;
  },
): Plan<O> {
  const table = parseDdl(textOfFile(ddl, "tableSink"));
  const layout = new Layout(table);
  checkNames(layout);
  const set = Object.fromEntries(
    Object.entries(given).filter(([, value]) => value !== undefined),
  ) as O;
  const config = { ordered: !!rowKind, precision: "ms" as const, ...layout.config, ...set };
  if (!config.database) throw errorAt(table.name, "the table needs the option 'database'");
  const { lossy, precision = "ms" } = config;
  const context = { out: new ByteWriter(), lossy, precision, zone: new TimeZone(timeZone) };
  const schema = layout.schema(context);
  const guard = layout.unstoredKey.length > 0 && primaryKeyGuard(layout, schema, context);
  const writes = (kind: unknown): boolean =>
    WRITES.get(kind) ?? refuse("the row's kind", kind, `give ${[...WRITES.keys()].join(", ")}`);

  function wrapCodec(codec: Codec, out: ByteWriter): Codec {
    context.out = out;
    if (!rowKind && !guard) return codec;
    return {
      append(row) {
        if (rowKind && !writes(rowKind(row as never))) return false;
        return guard ? guard(row as never, () => codec.append(row)) : codec.append(row);
      },
      describe: (row) => codec.describe(row),
    };
  }

  function roleOf(column: Column): "timestamp" | "tag" | "field" | undefined {
    if (column === layout.time) return "timestamp";
    if (layout.tags.includes(column)) return "tag";
    return layout.fields.includes(column) ? "field" : undefined;
  }

  const columns = table.columns.flatMap((column) => {
    const role = roleOf(column);
    return role ? [{ name: column.name.text, type: column.type.text, role }] : [];
  });
  return { config, schema, wrapCodec, columns };
}

/** Refuses, at its place, a column whose name openGemini cannot hold. */
function checkNames({ tags, fields }: Layout): void {
  const table = new NameTable(OPENGEMINI);
  for (const [role, columns] of [["tag", tags], ["field", fields]] as const) {
    for (const { name } of columns) {
      try {
        table.key(table.of("m"), role, name.text);
      } catch (error) {
        throw errorAt(name, messageOf(error));
      }
    }
  }
}
