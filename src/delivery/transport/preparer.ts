import { Notifier, until } from "../../base/async/notifier.ts";
import type { Destination } from "../destination.ts";
import type { Status } from "../lifecycle.ts";
import type { NodePool, Task } from "./nodes.ts";
import { FailureStreak } from "./retry.ts";
import type { OnFailure } from "./sender.ts";

/** What the preparer works with. */
export interface PreparerParts {
  readonly destination: Pick<Destination, "prepare">;
  readonly pool: Pick<NodePool, "attempt">;
  readonly onFailure: OnFailure;
  /** Whether any record still waits for the preparation. */
  readonly isWanted: () => boolean;
}

/** Has a destination learn what it needs from its server, such as a table's columns. */
export class Preparer {
  readonly changed = new Notifier();
  readonly #status: Status;
  readonly #parts: PreparerParts;
  #state: "idle" | "asking" | "ready";

  constructor(status: Status, parts: PreparerParts) {
    this.#status = status;
    this.#parts = parts;
    this.#state = parts.destination.prepare ? "idle" : "ready";
  }

  /** Records can be encoded and sent. */
  get isReady(): boolean {
    return this.#state === "ready";
  }

  /** Starts the preparation, unless it is under way or done. */
  async start(): Promise<void> {
    if (this.#state !== "idle") return;
    const { destination, pool, onFailure, isWanted } = this.#parts;
    const status = this.#status;
    this.#state = "asking";
    await until(status.changed, () => status.hasReached("running"));
    const task: Task = {
      order: -Infinity,
      isWanted,
      run: (client) => destination.prepare!(client),
    };
    const streak = new FailureStreak();
    while (isWanted() && !status.hasReached("stopping")) {
      const attempt = await pool.attempt(task);
      if (attempt && "error" in attempt.verdict) await onFailure(attempt, streak);
      else if (attempt) {
        this.#state = "ready";
        return this.changed.notify();
      }
    }
    this.#state = "idle";
  }
}
