import * as fs from "node:fs/promises";

/** The usual size of the reserve, and the part of it that only a compare-and-set may use. */
const FULL_BYTES = 128 << 10;
const LEAST_BYTES = 16 << 10;

function isDiskFull(error: unknown): boolean {
  return /ENOSPC|EDQUOT/.test(String((error as { code?: unknown }).code));
}

/**
 * A file that keeps some of the disk free. Draining a checkpoint starts with a write to its
 * manifest, so a store that had filled its disk to the last block could never drain.
 */
export class Reserve {
  readonly #path: string;
  /** This process has stored a value, so a full disk is one that it has filled itself. */
  #hasStored = false;
  /** Room may have been freed since the reserve last tried to grow. */
  #mayGrow = true;

  constructor(path: string) {
    this.#path = path;
  }

  /** Notes that a value was deleted. */
  freed(): void {
    this.#mayGrow = true;
  }

  /** Runs a write that takes more room. It leaves the least part of the reserve alone. */
  async forValue(write: () => Promise<unknown>): Promise<void> {
    await this.#grow(LEAST_BYTES);
    if (this.#mayGrow) await this.#grow(FULL_BYTES).catch(() => this.#shrink(LEAST_BYTES));
    this.#mayGrow = false;
    await write().catch(async (error) => {
      if (!isDiskFull(error) || this.#hasStored) throw error;
      // A start on a full disk needs some room for new records until the first old ones are sent.
      await this.#shrink(LEAST_BYTES);
      await write();
    });
    this.#hasStored = true;
  }

  /** Runs a write that replaces a value. If the disk is full, it gets the whole reserve. */
  forSwap<T>(write: () => Promise<T>): Promise<T> {
    return write().catch(async (error) => {
      if (!isDiskFull(error)) throw error;
      await this.#shrink(0);
      this.#mayGrow = false;
      return write();
    });
  }

  #size(): Promise<number> {
    return fs.stat(this.#path).then(({ size }) => size, () => 0);
  }

  async #grow(bytes: number): Promise<void> {
    // A file system that compresses would store zeros in no room.
    for (let size = await this.#size(); size < bytes; size += LEAST_BYTES) {
      await fs.appendFile(this.#path, crypto.getRandomValues(new Uint8Array(LEAST_BYTES)), {
        mode: 0o600,
      });
    }
  }

  async #shrink(bytes: number): Promise<void> {
    if (await this.#size() > bytes) await fs.truncate(this.#path, bytes);
  }
}
