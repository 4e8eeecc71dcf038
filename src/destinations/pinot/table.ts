import { show } from "../../base/messages.ts";
import { coerceOrRefuse, Refusal, refuse, type Target } from "../../base/refusal.ts";
import { KnownCause } from "../../delivery/causes.ts";
import { jsonOf, unwrapped } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import type { Verdict } from "../../delivery/transport/verdict.ts";
import { type Row, unknownColumn } from "../row_values.ts";
import { CHECKS, type FieldSpec } from "./values.ts";

/** The part of a table's configuration that bears on what a row becomes. */
interface TableConfig {
  segmentsConfig: { timeColumnName?: string; schemaName?: string };
  tableIndexConfig?: { nullHandlingEnabled?: boolean };
  ingestionConfig?: { transformConfigs?: { columnName: string; transformFunction: string }[] };
}

type Column = FieldSpec & { place: string; keepsNulls: boolean };

const UNIT_MS: Record<string, number> = {
  NANOSECONDS: 1e-6,
  MICROSECONDS: 1e-3,
  MILLISECONDS: 1,
  SECONDS: 1000,
  MINUTES: 6e4,
  HOURS: 36e5,
  DAYS: 864e5,
};
const FIRST_MS = Date.UTC(1971, 0);
const LAST_MS = Date.UTC(2071, 0);

/** The milliseconds in one count of a time column, if its values are counts. */
function unitMsOf({ dataType, format = "" }: FieldSpec): number | undefined {
  if (dataType === "TIMESTAMP" || /^(\d+:\w+:)?TIMESTAMP/.test(format)) return 1;
  const match = /^(?<size>\d+):(?<unit>\w+):EPOCH/.exec(format) ??
    /^EPOCH(\|(?<unit>\w+)(\|(?<size>\d+))?)?$/.exec(format);
  if (!match) return undefined;
  const { size = 1, unit = "MILLISECONDS" } = match.groups!;
  return Number(size) * UNIT_MS[unit];
}

/** An offline table, which checks rows against its schema. */
export class Table {
  /** The column that gives a segment its times, unless Pinot computes it. */
  readonly timeColumn: string | undefined;
  readonly #columns = new Map<string, Column>();
  /** Names in the table's transforms, which may read what is no column. */
  readonly #sources: ReadonlySet<string>;
  /** Milliseconds in one count of the time column, if it is a count. */
  readonly #unitMs: number | undefined;

  /** Asks the controller, and gives a verdict if that fails. */
  static async read(client: HttpClient, name: string): Promise<Table | Verdict> {
    const tables = await client.request(`/tables/${encodeURIComponent(name)}`);
    // For a missing table, older releases answer with an empty object.
    const isMissing = tables.status === 404 && unwrapped(tables).text.startsWith("Table ");
    const isFromPinot = isMissing || (tables.status === 200 && tables.text.startsWith("{"));
    if (!isFromPinot) return client.verdictByStatus(tables);
    const config = jsonOf(tables).OFFLINE as TableConfig | undefined;
    if (!config) {
      return {
        kind: "fatal",
        error: new KnownCause(
          "not-found",
          `${client.url} has no OFFLINE table ${show(name)}. Create it first`,
        ),
      };
    }
    const schema = await client.request(
      `/schemas/${encodeURIComponent(config.segmentsConfig.schemaName ?? name)}`,
    );
    return schema.status === 200
      ? new Table(config, jsonOf(schema))
      : client.verdictByStatus(schema);
  }

  constructor(config: TableConfig, schema: Record<string, unknown>) {
    const lists = Object.entries(schema).filter(([key]) => key.endsWith("FieldSpecs"));
    const legacy = Object.values(Object(schema.timeFieldSpec)).filter((spec) =>
      Object(spec).dataType
    );
    const specs = [...lists.flatMap(([, list]) => list), ...legacy] as FieldSpec[];
    for (const spec of specs) {
      const keepsNulls = schema.enableColumnBasedNullHandling
        ? !spec.notNull
        : !!config.tableIndexConfig?.nullHandlingEnabled;
      this.#columns.set(spec.name, { ...spec, place: `column ${show(spec.name)}`, keepsNulls });
    }
    const transforms = specs.map((spec) => ({
      columnName: spec.name,
      transformFunction: spec.transformFunction ?? "",
    }))
      .concat(config.ingestionConfig?.transformConfigs ?? []).filter((t) => t.transformFunction);
    this.#sources = new Set(transforms.flatMap((t) => t.transformFunction.match(/[\w$]+/g) ?? []));
    const { timeColumnName } = config.segmentsConfig;
    this.timeColumn = transforms.some((t) => t.columnName === timeColumnName)
      ? undefined
      : timeColumnName;
    const timeSpec = this.#columns.get(this.timeColumn ?? "");
    this.#unitMs = timeSpec && unitMsOf(timeSpec);
  }

  /** `row` as Pinot stores it exactly. It refuses one that Pinot would change. */
  check(row: Row, target: Target): Row {
    const checked: Record<string, unknown> = Object.create(null);
    for (const [name, value] of Object.entries(row)) {
      const spec = this.#columns.get(name);
      if (value === undefined) continue;
      if (spec) checked[name] = this.#value(spec, value, target);
      else if (this.#sources.has(name)) checked[name] = value;
      else throw unknownColumn(name, this.#columns.keys());
    }
    if (this.timeColumn === undefined) return checked;
    const time = checked[this.timeColumn];
    const place = `column ${show(this.timeColumn)}`;
    if (time === undefined || time === null) {
      throw new Refusal(
        `the row has no ${show(this.timeColumn)}. ` +
          "Give it a time: Pinot would use the time of the upload",
      );
    }
    const ms = Number(time) * this.#unitMs!;
    if (ms < FIRST_MS || ms > LAST_MS) {
      refuse(place, time, "Pinot holds times from 1971 to 2071. Check its unit");
    }
    return checked;
  }

  #value(spec: Column, value: unknown, target: Target): unknown {
    const { place, dataType, singleValueField = true } = spec;
    const check = CHECKS.get(dataType) ??
      refuse(place, value, `the sink cannot check a ${dataType}. Leave the column out`);
    const empty = !singleValueField && Array.isArray(value) && value.length === 0;
    if (value === null || empty) {
      if (empty || !spec.keepsNulls) {
        coerceOrRefuse(target, place, value, "Pinot would store the column's default");
      }
      return null;
    }
    if (singleValueField) return check(value, place, target, spec);
    if (!Array.isArray(value)) refuse(place, value, "give an array");
    return Array.from(value, (item) => check(item, `an item of ${place}`, target, spec));
  }
}
