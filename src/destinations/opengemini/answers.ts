import type { Answer } from "../../delivery/transport/http/answer.ts";

/** What an error of a write means. */
export type Meaning =
  /** It will pass, so the batch is sent again. */
  | "passing"
  /** The retention policy does not exist. */
  | "missing"
  // In each of the rest, some records are at fault.
  | "typeConflict"
  | "missingKey"
  | "missingPrimaryKey"
  | "columnStore"
  | "expired"
  | "seriesLimit"
  | "tooLong"
  | "otherFault";

/** What the server puts before a cause. */
const PREFIX = /^(partial write: |cannot read influx line protocol data: |parse fail, )/;

/**
 * openGemini's statuses do not say whether to retry, so its messages decide. The first row that fits
 * counts. Each pattern is anchored at the start of the cause, since the rest may quote a user's text.
 */
const MEANINGS: readonly [RegExp, Meaning][] = [
  [/^(readonly now|this node is readonly|disable write)/, "passing"],
  [/^(server is closing|engine is closed|can't map point to shard)/, "passing"],
  // The upload was cut short.
  [/^cannot read a block/, "passing"],
  // It happens now and then while the server reads a long line.
  [/^no forward progress made/, "passing"],
  [/^(database\(.*\)|retention policy|shard|measurement) is being delete/, "passing"],
  [/^retention policy not found/, "missing"],
  [/^field type conflict/, "typeConflict"],
  [/^point should have all shard key/, "missingKey"],
  [/^checkSchema: write point is not match the number of primary key/, "missingPrimaryKey"],
  [/^(checkSchema: the [\w ]+ of column store|column store write point)/, "columnStore"],
  [/^point time is expired/, "expired"],
  [/^too many series/, "seriesLimit"],
  [/^too long line/, "tooLong"],
  [/^(duplicate tag|point without fields|too many (field|tag) keys)/, "otherFault"],
];

/** What the message of `answer` means, if it is one of openGemini's own. */
export function meaningOf({ status, text }: Answer): Meaning | undefined {
  const cause = text.replace(PREFIX, "");
  const listed = MEANINGS.find(([pattern]) => pattern.test(cause))?.[1];
  if (listed === "passing" || listed === "missing") return listed;
  if (status !== 400 && status !== 500) return undefined;
  return listed ?? (text.startsWith("partial write") ? "otherFault" : undefined);
}
