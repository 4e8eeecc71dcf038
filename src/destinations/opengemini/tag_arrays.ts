// In a database with tag arrays, openGemini reads brackets in a tag as a list of values. In any other
// database it drops a line that has such a list.

import type { Clock } from "../../base/async/clock.ts";
import { type Batch, recordsOf } from "../../base/batch.ts";
import { toText } from "../../base/bytes.ts";
import type { Blame } from "../../base/codec.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { knownToBeBad, type Verdict } from "../../delivery/transport/verdict.ts";
import { OPENING_BRACKET } from "../../line_protocol/grammar.ts";
import { seriesOf } from "../../line_protocol/reading/series_key.ts";
import { WRITTEN_TAG_ARRAY } from "../../line_protocol/tag_array.ts";
import type { NameTable } from "../../line_protocol/writing/names.ts";
import { runQuery } from "../influxql.ts";
import { faultsAmong } from "../line_answers.ts";
import { TRUSTED_MS } from "./catalog.ts";

const MISREAD: Blame = {
  code: "invalid",
  reason: "the database has tag arrays, and would read the brackets in a tag as one. Replace them",
};
const NO_ARRAYS: Blame = {
  code: "invalid",
  reason: "a tag is written as an array, and the database has no tag arrays. " +
    'Write a comma in a tag as "\\,", or create the database with TAG ATTRIBUTE ARRAY',
};

const ARRAYS = new RegExp(`(?<!\\\\)=${WRITTEN_TAG_ARRAY.source}`, "g");

/** Whether a database with tag arrays would read a list into `series` that is not written as one. */
function isMisread(series: string): boolean {
  // A written list is read rightly, but its closing bracket may end one that opens before it.
  const pieces = series.replace(ARRAYS, "=list]").split("]").slice(0, -1);
  return pieces.some((piece) => {
    const opening = piece.indexOf("[");
    return opening > 0 && (piece[opening - 1] === "=" || piece.includes(",", opening));
  });
}

/** Finds the lines whose brackets the database would not store as they are meant. */
export class TagArrayScreen {
  readonly #clock: Clock;
  readonly #database: string;
  readonly #seen: NameTable["seen"];
  /** What the server has said of the database, and when. */
  #hasArrays: boolean | undefined;
  #askedAt = -Infinity;

  /** `seen` says what has been written, so that most batches need no look. */
  constructor(clock: Clock, database: string, seen: NameTable["seen"]) {
    this.#clock = clock;
    this.#database = database;
    this.#seen = seen;
  }

  /** Notes a batch that an earlier run has written. */
  inherit({ bytes }: Batch): void {
    if (!bytes.includes(OPENING_BRACKET)) return;
    this.#seen.brackets = true;
    this.#seen.tagArrays = true;
  }

  /** Gives a verdict if `batch` must not be sent as it is. */
  async screen(batch: Batch, client: HttpClient): Promise<Verdict | undefined> {
    const mayBeMisread = this.#seen.brackets && this.#hasArrays !== false;
    if (!mayBeMisread && !this.#seen.tagArrays) return undefined;
    const series = recordsOf(batch).map((line) => seriesOf(toText(line)));
    const withArrays = faultsAmong(series, (text) => isMisread(text) ? MISREAD : undefined);
    const without = faultsAmong(series, (text) => text.match(ARRAYS) ? NO_ARRAYS : undefined);
    if (withArrays.size + without.size === 0) return undefined;
    const faults = (): Map<number, Blame> => this.#hasArrays ? withArrays : without;
    // The server is asked at first, and again before an old answer refuses a record.
    const isOld = this.#clock.now() - this.#askedAt >= TRUSTED_MS;
    if (this.#hasArrays === undefined || (isOld && faults().size > 0)) {
      const failure = await this.#ask(client);
      if (failure) return failure;
    }
    return faults().size > 0 ? knownToBeBad(faults()) : undefined;
  }

  async #ask(client: HttpClient): Promise<Verdict | undefined> {
    const { answer, rows } = await runQuery(client, ["SHOW DATABASES DETAIL"]);
    if (answer.status === 401 || answer.status > 501) return client.verdictByStatus(answer);
    const own = rows[0]?.find(([name]) => name === this.#database);
    this.#hasArrays = own?.slice(1).includes("array") ?? false;
    this.#askedAt = this.#clock.now();
    return undefined;
  }
}
