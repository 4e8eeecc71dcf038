/**
 * Says which timeouts of a node that answers pings are no failure.
 *
 * A request of several records is excused, unless the node has answered none since the last excuse.
 * And the server goes on with a request that has timed out, while other writes wait behind it. So
 * every timeout is excused for as long as that work may take.
 */
export class Patience {
  /** When a timeout was first excused, unless the node has answered a request since. */
  #silentSince = Infinity;
  #busyUntil = -Infinity;

  excuses(startedAt: number, records: number): boolean {
    return startedAt < this.#busyUntil || (records > 1 && startedAt < this.#silentSince);
  }

  /** Notes that the node may need `ms` for a request that has timed out, after its earlier work. */
  allow(startedAt: number, ms: number): void {
    this.#busyUntil = Math.max(this.#busyUntil, startedAt) + ms;
  }

  excused(now: number): void {
    this.#silentSince = Math.min(this.#silentSince, now);
  }

  answered(): void {
    this.#silentSince = Infinity;
  }
}
