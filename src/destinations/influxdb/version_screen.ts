// InfluxDB 3 serves the routes of versions 1 and 2 as well, but reads two backslashes in a name or
// a tag as one. The older versions keep both.

import { type Batch, recordsOf } from "../../base/batch.ts";
import { toText } from "../../base/bytes.ts";
import type { Blame } from "../../base/codec.ts";
import { type Answer, jsonOf } from "../../delivery/transport/http/answer.ts";
import type { HttpClient } from "../../delivery/transport/http/client.ts";
import { knownToBeBad, type Verdict } from "../../delivery/transport/verdict.ts";
import type { Dialect } from "../../line_protocol/dialect.ts";
import { BACKSLASH } from "../../line_protocol/grammar.ts";
import { faultsAmong, pointOf } from "../line_answers.ts";

/** A backslash that has another after it once the name is escaped. */
const DOUBLED_IN_LINE = /\\[\\ ,=]/;

const MISREAD: Blame = {
  code: "invalid",
  reason: "the server is InfluxDB 3, which would drop a backslash from a name or a tag. " +
    'Set version: 3, and give "database"',
};

/** Finds the lines for an older version that InfluxDB 3 would store as other names or tags. */
export class VersionScreen {
  readonly #dialect: Dialect;
  /** The server is asked once, when the first such line comes. */
  #isVersion3: boolean | undefined;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  /** Gives a verdict if `batch` must not be sent as it is. */
  async screen(batch: Batch, client: HttpClient): Promise<Verdict | undefined> {
    if (this.#isVersion3 === false || !hasTwoBackslashes(batch.bytes)) return undefined;
    const faults = faultsAmong(
      recordsOf(batch),
      (line) => this.#isMisread(line) ? MISREAD : undefined,
    );
    if (faults.size === 0) return undefined;
    if (this.#isVersion3 === undefined) {
      // Unlike the older versions, it wants credentials for a ping.
      const answer = await client.request("/ping");
      if (answer.status > 501) return client.retry(answer);
      this.#isVersion3 = isFromVersion3(answer);
    }
    return this.#isVersion3 ? knownToBeBad(faults) : undefined;
  }

  #isMisread(line: Uint8Array): boolean {
    if (!toText(line).includes("\\\\")) return false;
    const { measurement, tags, fields } = pointOf(line, this.#dialect);
    const texts = [measurement, ...Object.entries(tags).flat(), ...Object.keys(fields)];
    return texts.some((text) => DOUBLED_IN_LINE.test(text));
  }
}

function hasTwoBackslashes(bytes: Uint8Array): boolean {
  for (let at = bytes.indexOf(BACKSLASH); at >= 0; at = bytes.indexOf(BACKSLASH, at + 1)) {
    if (bytes[at + 1] === BACKSLASH) return true;
  }
  return false;
}

/** Early releases have their version only in the body. Later ones mark even a 401 as their own. */
function isFromVersion3(answer: Answer): boolean {
  const version = answer.headers.get("x-influxdb-version") ?? String(jsonOf(answer).version);
  return /^v?3\./.test(version) || answer.headers.has("cluster-uuid");
}
