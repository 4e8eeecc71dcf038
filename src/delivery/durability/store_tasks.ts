import type { Status } from "../status.ts";

/** Runs the work on a store. The first failure stops the sink, and no work runs after it. */
export class StoreTasks {
  readonly #status: Status;
  #last = Promise.resolve();
  #hasFailed = false;

  constructor(status: Status) {
    this.#status = status;
  }

  /** Resolves when the tasks that are in line now have ended. */
  get last(): Promise<void> {
    return this.#last;
  }

  /** Runs `task` after those before it. Tasks that change the manifest must not overlap. */
  enqueue(task: () => Promise<void>): Promise<void> {
    this.#last = this.#last.then(() => this.run(task));
    return this.#last;
  }

  /** Runs `task` at once. It resolves with nothing if the store has failed. */
  async run<T>(task: () => Promise<T>): Promise<T | undefined> {
    if (this.#hasFailed) return undefined;
    try {
      return await task();
    } catch (cause) {
      this.#hasFailed = true;
      this.#status.requestStop({ cause, code: "checkpoint", hold: false });
      return undefined;
    }
  }
}
