import { attempt } from "../../../base/attempt.ts";

/** A server's whole answer. */
export interface Answer {
  status: number;
  headers: Headers;
  text: string;
}

/** The JSON of an answer, or an empty object. */
export function jsonOf({ text }: Answer): Record<string, unknown> {
  return Object(attempt(() => JSON.parse(text)));
}

/** `answer`, with the server's message in the place of its JSON. */
export function unwrapped(answer: Answer): Answer {
  const { error, message = error } = jsonOf(answer);
  return typeof message === "string" ? { ...answer, text: message } : answer;
}
