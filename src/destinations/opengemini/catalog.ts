import type { Clock } from "../../base/async/clock.ts";
import type { Blame } from "../../base/codec.ts";
import { show } from "../../base/messages.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { type ParsedPoint, typeOf } from "../../line_protocol/point.ts";
import { quoted, type Rows, runQuery } from "../influxql.ts";
import type { Conflict } from "../line_answers.ts";

/** Things get dropped and made anew, so what was learnt refuses records for only this long. */
export const TRUSTED_MS = 10_000;

/** What is known of one measurement. */
interface Measurement {
  /** The shard key and the primary key, all of which a row must have. */
  readonly keys: readonly string[];
  readonly types: Map<string, string>;
  /** It is absent if the server would not say. */
  readonly isColumnStore: boolean | undefined;
}

/** What openGemini says about the measurements of batches that it has refused lately. */
export class Catalog {
  readonly #clock: Clock;
  readonly #place: string;
  readonly #policy: string;
  readonly #measurements = new Map<string, Measurement>();
  #expiresAt = 0;

  /** `place` is the query string that names the database and `policy`. */
  constructor(clock: Clock, place: string, policy = "autogen") {
    this.#clock = clock;
    this.#place = place;
    this.#policy = policy;
  }

  /** It is empty while writes succeed. */
  get isEmpty(): boolean {
    return this.#measurements.size === 0;
  }

  forgetIfOld(): void {
    if (this.#clock.now() > this.#expiresAt) this.#measurements.clear();
  }

  /** Whether a measurement is in the column store, if the server has said. */
  isColumnStore(measurement: string): boolean | undefined {
    return this.#measurements.get(measurement)?.isColumnStore;
  }

  /** Asks about the measurements of `points`, which the server has refused, perhaps for `conflict`. */
  async learn(
    points: readonly ParsedPoint[],
    conflict: Conflict | undefined,
    client: HttpClient,
  ): Promise<void> {
    this.forgetIfOld();
    const names = [...new Set(points.map(({ measurement }) => measurement))];
    // A conflict that the known types did not foresee shows that they are out of date.
    if (!conflict && names.every((name) => this.#measurements.has(name))) return;
    const rows = await this.#ask(names, client);
    this.forgetIfOld();
    if (this.isEmpty) this.#expiresAt = this.#clock.now() + TRUSTED_MS;
    for (const [i, name] of names.entries()) {
      const details = rows[i * 2];
      if (!details && this.#measurements.has(name)) continue;
      this.#measurements.set(name, this.#read(details, rows[i * 2 + 1]));
    }
    if (conflict?.storedType) {
      this.#measurements.get(conflict.measurement)?.types.set(conflict.field, conflict.storedType);
    }
  }

  /** Why the server would drop all or part of `point`, going by what is known. */
  faultOf({ measurement, tags, fields }: ParsedPoint): Blame | undefined {
    const known = this.#measurements.get(measurement);
    if (!known) return undefined;
    for (const [key, value] of Object.entries(fields)) {
      const stored = known.types.get(key);
      if (stored === undefined || stored === typeOf(value)) continue;
      const reason =
        `field type conflict: input field ${show(key)} on measurement ${show(measurement)} ` +
        `is type ${
          typeOf(value)
        }, already exists as type ${stored}. Give it that type, or rename the field`;
      return { code: "type-conflict", reason };
    }
    const absent = known.keys.find((key) =>
      key !== "time" && !Object.hasOwn(tags, key) && !Object.hasOwn(fields, key)
    );
    if (absent === undefined) return undefined;
    const reason = `it has no ${show(absent)}, which is a key of ${
      show(measurement)
    }. Add that tag`;
    return { code: "refused", reason };
  }

  /** For each name, its details and then its fields, of which the details list only ten. */
  async #ask(names: readonly string[], client: HttpClient): Promise<readonly (Rows | undefined)[]> {
    const statements = names.map(quoted).flatMap((name) => [
      `SHOW MEASUREMENTS DETAIL WITH MEASUREMENT = ${name}`,
      `SHOW FIELD KEYS FROM ${name}`,
    ]);
    try {
      return (await runQuery(client, statements, this.#place)).rows;
    } catch {
      // The refusal itself still says enough to go on.
      return [];
    }
  }

  #read(details: Rows | undefined, fields: Rows = []): Measurement {
    const types = new Map(fields as [string, string][]);
    if (!details) return { keys: [], types, isColumnStore: undefined };
    // The details have a section for each policy that has the measurement.
    const sections = details.join("\n").split(/^RETENTION POLICY: /m).filter(Boolean);
    const own = sections.find((text) => text.startsWith(`${this.#policy}\n`)) ?? sections[0] ?? "";
    const keyLists = own.match(/(?<=^(SHARD|PRIMARY) KEY: (?!<nil>)).+/gm) ?? [];
    return {
      keys: keyLists.flatMap((list) => list.split(", ")),
      types,
      isColumnStore: /^ENGINE TYPE: columnstore/m.test(own),
    };
  }
}
