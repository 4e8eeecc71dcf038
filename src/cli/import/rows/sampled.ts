import type { TimeZone } from "../../../base/time/zone.ts";
import type { Origin } from "../../rejects.ts";
import type { Mapping } from "../columns/mapping.ts";
import { type Placed, RepeatedHour } from "../columns/repeated_hour.ts";
import type { TableRow } from "../columns/sample.ts";
import type { SourceRow } from "./source.ts";

/** The readings are chosen by this many rows, or by fewer if they are long. */
export const SAMPLE_ROWS = 1000;
const SAMPLE_CHARACTERS = 4 << 20;

/** What a sample has decided about a table. */
export interface Plan<R extends TableRow> {
  readonly mapping: Mapping<R>;
  readonly origin: Origin;
}

/** The rows of a table, once `plan` has seen their sample. If that throws, no row is given. */
export async function* sampledRows<R extends TableRow>(
  groups: AsyncIterable<R[]>,
  zone: TimeZone,
  plan: (sample: R[]) => Plan<R>,
): AsyncGenerator<SourceRow[]> {
  let table: PlannedTable<R> | undefined;
  for await (const rows of withFullFirst(groups)) {
    table ??= new PlannedTable(plan(rows.slice(0, SAMPLE_ROWS)), zone);
    yield table.push(rows);
  }
  if (table) yield table.end();
}

/** `groups`, of which the first is as large as a sample, unless there are too few rows. */
async function* withFullFirst<R extends TableRow>(groups: AsyncIterable<R[]>): AsyncGenerator<R[]> {
  let first: R[] | undefined = [];
  let characters = 0;
  for await (const rows of groups) {
    if (!first) {
      yield rows;
      continue;
    }
    first = first.concat(rows);
    for (const { text } of rows) characters += text.length;
    if (first.length < SAMPLE_ROWS && characters < SAMPLE_CHARACTERS) continue;
    yield first;
    first = undefined;
  }
  if (first?.length) yield first;
}

class PlannedTable<R extends TableRow> {
  readonly #plan: Plan<R>;
  readonly #repeatedHour: RepeatedHour<R> | undefined;

  constructor(plan: Plan<R>, zone: TimeZone) {
    const { timeline } = plan.mapping;
    this.#plan = plan;
    this.#repeatedHour = timeline && !zone.isFixed ? new RepeatedHour(timeline, zone) : undefined;
  }

  push(rows: R[]): SourceRow[] {
    if (!this.#repeatedHour) return rows.map((row) => this.#sourceOf({ row }));
    return Array.from(this.#repeatedHour.push(rows), (each) => this.#sourceOf(each));
  }

  end(): SourceRow[] {
    return this.#repeatedHour?.end().map((each) => this.#sourceOf(each)) ?? [];
  }

  #sourceOf({ row, pass }: Placed<R>): SourceRow {
    const { mapping, origin } = this.#plan;
    function encode(): Uint8Array {
      if (row.fault) throw new Error(row.fault);
      return row.copied?.bytes ?? mapping.encode(row, pass);
    }
    return { line: row.line, text: row.text, origin, encode, count: row.copied?.count };
  }
}
