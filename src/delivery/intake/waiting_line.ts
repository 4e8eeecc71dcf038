import { Notifier, until } from "../../base/async/notifier.ts";

interface Place<T> {
  readonly member: T;
  readonly number: number;
  before: Place<T> | undefined;
  after: Place<T> | undefined;
}

/** A line that anyone may leave at any time. Joining and leaving take constant time. */
export class WaitingLine<T> {
  readonly #places = new Map<T, Place<T>>();
  readonly #changes = new Notifier();
  #head: Place<T> | undefined;
  #tail: Place<T> | undefined;
  #joined = 0;

  get first(): T | undefined {
    return this.#head?.member;
  }

  join(member: T): void {
    const place = { member, number: this.#joined, before: this.#tail, after: undefined };
    this.#joined++;
    this.#places.set(member, place);
    if (this.#tail) this.#tail.after = place;
    else this.#head = place;
    this.#tail = place;
  }

  leave(member: T): void {
    const { before, after } = this.#places.get(member)!;
    this.#places.delete(member);
    if (before) before.after = after;
    else this.#head = after;
    if (after) after.before = before;
    else this.#tail = before;
    this.#changes.notify();
  }

  some(isMeant: (member: T) => boolean): boolean {
    for (let place = this.#head; place; place = place.after) if (isMeant(place.member)) return true;
    return false;
  }

  /** Resolves once all who are in line now have left it. Returns nothing if it is empty. */
  passed(): Promise<void> | undefined {
    if (!this.#head) return undefined;
    const end = this.#joined;
    return until(this.#changes, () => (this.#head?.number ?? end) >= end);
  }
}
