import type { Answer } from "../../delivery/transport/http.ts";

/**
 * What each error of a write means, since openGemini's statuses do not say whether to retry. The
 * first row that fits counts. Patterns are anchored where they can be, as the rest may quote a line.
 */
const MEANINGS: [RegExp, "passing" | "missing" | "record"][] = [
  [
    /^(partial write: )?(readonly now|server is closing|disable write|can't map point to shard|engine is closed|this node is readonly|cannot read influx line protocol data: cannot read a block)/,
    "passing",
  ],
  [/^retention policy not found/, "missing"],
  [
    /^(partial write|field type conflict)|duplicate tag|point without fields|too many (field|tag) keys|too long line/,
    "record",
  ],
];

/** What the message of `answer` means, if it is one of openGemini's own. */
export function meaningOf({ status, text }: Answer): (typeof MEANINGS)[0][1] | undefined {
  const meaning = MEANINGS.find(([pattern]) => pattern.test(text))?.[1];
  if (meaning !== "record" || status === 400 || status === 500) return meaning;
}
