import { type Clock, Timer } from "../../base/async/clock.ts";
import { formatCount } from "../terminal.ts";

const WINDOW_MS = 60_000;
/** Clients choose some words of a message, so the kinds that are told apart need a limit. */
const MAX_KINDS = 50;
const OTHER_KINDS = "";

/** A log that a flood cannot fill. It shows the first message of a kind, and counts the rest for a minute. */
export class Log {
  readonly #write: (line: string) => void;
  readonly #timer: Timer;
  /** For each kind that has been shown in this window, what has followed it. */
  readonly #repeats = new Map<string, { count: number; latest: string }>();

  constructor(clock: Clock, write: (line: string) => void) {
    this.#write = write;
    this.#timer = new Timer(clock, () => this.flush());
  }

  add(message: string, kind = message): void {
    const hasRoom = this.#repeats.has(kind) || this.#repeats.size < MAX_KINDS;
    const key = hasRoom ? kind : OTHER_KINDS;
    const earlier = this.#repeats.get(key);
    this.#repeats.set(key, { count: earlier ? earlier.count + 1 : 0, latest: message });
    if (!earlier) this.#write(message);
    this.#timer.set(WINDOW_MS, { isBackground: true });
  }

  /** Writes the counts. A flood that goes on makes one line in each window. */
  flush(): void {
    this.#timer.clear();
    for (const [kind, { count, latest }] of this.#repeats) {
      if (count === 0) {
        this.#repeats.delete(kind);
        continue;
      }
      this.#write(`${formatCount(count)} more like this: ${latest}`);
      this.#repeats.set(kind, { count: 0, latest });
      this.#timer.set(WINDOW_MS, { isBackground: true });
    }
  }
}
