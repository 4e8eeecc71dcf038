import { shorten } from "../../base/messages.ts";

/** What has happened for one reason. */
export interface Occurrence {
  readonly reason: string;
  /** The database, or the status of the answer. */
  readonly subject: string;
  readonly example: string | undefined;
  readonly at: number;
  readonly count: number;
}

const MAX_KINDS = 20;
const MAX_CHARACTERS = 500;

/** The latest few kinds of refusal, each with its count and its latest example. */
export class RecentReasons {
  readonly #byKind = new Map<string, Occurrence>();

  /** The newest comes first. */
  get latest(): Occurrence[] {
    return [...this.#byKind.values()].reverse();
  }

  add(kind: string, { reason, subject, example, at }: Omit<Occurrence, "count">): void {
    const count = (this.#byKind.get(kind)?.count ?? 0) + 1;
    this.#byKind.delete(kind);
    this.#byKind.set(kind, {
      reason: shorten(reason, MAX_CHARACTERS),
      subject,
      example: example && shorten(example, MAX_CHARACTERS),
      at,
      count,
    });
    const [oldest] = this.#byKind.keys();
    if (this.#byKind.size > MAX_KINDS) this.#byKind.delete(oldest);
  }
}
