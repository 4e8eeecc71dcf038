// What openGemini says about its measurements and its database, once there is a reason to ask.

import type { Clock } from "../../base/async/clock.ts";
import { show } from "../../base/messages.ts";
import type { HttpClient } from "../../delivery/transport/http.ts";
import { type ParsedPoint, typeOf } from "../../line_protocol/point.ts";
import { CONFLICT, quoted, runQuery } from "../line_answers.ts";

/** Measurements get dropped and made anew, so what was learnt refuses records for only this long. */
export const TRUSTED_MS = 10_000;

/** What is known of one measurement. */
export interface Measurement {
  /** The shard key and the primary key, all of which a row must have. */
  readonly keys: string[] | undefined;
  readonly types: Map<string, string>;
  /** Whether it is in the column store. It is absent if the server would not say. */
  readonly appends: boolean | undefined;
}

/** Remembers the measurements of the batches that were refused lately. */
export interface Catalog {
  /** What is known now. It is empty while writes succeed. */
  known(): ReadonlyMap<string, Measurement>;
  /** Asks about the measurements of `points`, for which the server has answered with `message`. */
  learn(points: readonly ParsedPoint[], message: string, client: HttpClient): Promise<void>;
  /** Why the server would drop all or part of `point`, going by what is known. */
  faultOf(point: ParsedPoint): string | undefined;
}

/** `place` is the query string that names the database and `policy`. */
export function createCatalog(clock: Clock, place: string, policy = "autogen"): Catalog {
  const known = new Map<string, Measurement>();
  let expiresAt = 0;
  return {
    known() {
      if (clock.now() > expiresAt) known.clear();
      return known;
    },
    async learn(points, message, client) {
      const [conflict, field, name, , type] = CONFLICT.exec(message) ?? [];
      const names = [...new Set(points.map(({ measurement }) => measurement))];
      // A conflict that the known types did not foresee shows that they are out of date.
      if (!conflict && names.every((name) => known.has(name))) return;
      const statements = names.map(quoted).map((name) =>
        `SHOW MEASUREMENTS DETAIL WITH MEASUREMENT = ${name};SHOW FIELD KEYS FROM ${name}`
      );
      const [rows = []] = await runQuery(client, statements.join(";"), place).catch(() => []);
      if (known.size === 0) expiresAt = clock.now() + TRUSTED_MS;
      for (const [i, name] of names.entries()) {
        // The details list only ten fields, and have a section for each policy with the measurement.
        const all = rows[i * 2]?.join("\n");
        const details = all?.slice(all.indexOf(`POLICY: ${policy}\n`) + 1).split("\nRETENTION")[0];
        if (all === undefined && known.has(name)) continue;
        known.set(name, {
          keys: details?.match(/(?<=(SHARD|PRIMARY) KEY: (?!<nil>)).*/g)?.join(", ").split(", "),
          types: new Map(rows[i * 2 + 1] as [string, string][]),
          appends: details?.includes("TYPE: columnstore"),
        });
      }
      known.get(name)?.types.set(field, type);
    },
    faultOf({ measurement, tags, fields }) {
      const { keys, types } = known.get(measurement) ?? {};
      for (const [key, value] of Object.entries(fields)) {
        const [given, type = given] = [typeOf(value), types?.get(key)];
        if (given !== type) {
          return `field type conflict: input field ${show(key)} on measurement ${
            show(measurement)
          } is type ${given}, already exists as type ${type}`;
        }
      }
      const absent = keys?.find((key) => !Object.hasOwn({ ...tags, ...fields, time: 0 }, key));
      return absent && `it has no ${show(absent)}, which is a key of ${show(measurement)}`;
    },
  };
}
