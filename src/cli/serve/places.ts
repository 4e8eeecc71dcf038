// Which database and retention policy a request is written to.

import { toBytes } from "../../base/bytes.ts";
import { show } from "../../base/messages.ts";
import { HttpError } from "../../source/answers.ts";
import type { WriteHead } from "../../source/reader.ts";
import type { Place } from "../refused_file.ts";

/** What a client has named. */
export type Named = Pick<WriteHead, "database" | "retentionPolicy">;

/** What openGemini takes as the name of a database or a policy, which is also that of a folder. */
const NAME = /^(?:(?![,:;./\\])[\p{L}\p{M}\p{N}\p{P}\p{S} ])+$/u;
const MAX_NAME_BYTES = 255;

export const NAME_RULE =
  `A name has at most ${MAX_NAME_BYTES} bytes of printable characters, and none of , : ; . / \\`;

/** A write to a place that is not served. Only on a 503 do all of Telegraf's outputs keep their batch. */
export class NotServed extends HttpError {
  constructor(message: string) {
    super(503, message, { "retry-after": "5" });
  }
}

export function isName(text: string): boolean {
  // `import` would trim such a name in the file of refused records.
  return NAME.test(text) && text === text.trim() && toBytes(text).length <= MAX_NAME_BYTES;
}

/** A place as people write it: "telegraf", or "telegraf/weekly". */
export function nameOf({ database, retentionPolicy }: Place): string {
  return retentionPolicy === undefined ? database : `${database}/${retentionPolicy}`;
}

/** The place that a client means, if it has named a database. A bucket is written "database/policy". */
export function placeNamed({ database, retentionPolicy }: Named): Place | undefined {
  if (!database) return undefined;
  const slash = database.indexOf("/");
  if (slash < 0 || retentionPolicy !== undefined) return { database, retentionPolicy };
  return {
    database: database.slice(0, slash),
    retentionPolicy: database.slice(slash + 1) || undefined,
  };
}

/** Where a request goes when clients may choose among `allowed` and `main`. It throws `NotServed`. */
export function choosePlace(
  named: Named,
  allowed: ReadonlySet<string> | "any",
  main: Place | undefined,
): Place {
  const place = placeNamed({ ...named, database: named.database || main?.database });
  if (!place) {
    throw new NotServed('The request names no database. Set "db" or "bucket", or give --database');
  }
  const { database, retentionPolicy } = place;
  const isMain = database === main?.database;
  if (!isMain && allowed !== "any" && !allowed.has(database)) {
    throw new NotServed(`The database ${show(database)} is not allowed. Add it to --databases`);
  }
  if (isMain && retentionPolicy === undefined) return main;
  for (const name of [database, retentionPolicy]) {
    if (name === undefined || isName(name)) continue;
    throw new NotServed(`openGemini does not take the name ${show(name)}. ${NAME_RULE}`);
  }
  return place;
}
