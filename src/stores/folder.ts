import * as fs from "node:fs/promises";
import { concat, sameBytes, toBytes, toHex, toText } from "../base/bytes.ts";
import type { KvStore } from "../checkpoint/kv_store.ts";

/** A key whose escaped form is longer is hashed, and kept inside its file. */
const MAX_NAME = 120;
const TEMPORARY = /^[0-9a-f-]{36}\.tmp$/;
/** A writer waits this long for a lock, and then breaks it. */
const LOCK_POLLS = 50;
const POLL_MS = 10;
const MAX_TRIES = 100;

function codeOf(error: unknown): string {
  return String((error as { code?: unknown }).code);
}

/** Gives `undefined` in the place of an error with one of `codes`. */
function unless<T>(codes: RegExp, promise: Promise<T>): Promise<T | undefined> {
  return promise.catch((error) => {
    if (!codes.test(codeOf(error))) throw error;
    return undefined;
  });
}

const GONE = /ENOENT/;
const IN_USE = /ENOENT|ENOTEMPTY|EEXIST|EPERM/;

/** A name that every file system takes, and tells apart in any letter case. */
async function nameOf(key: string): Promise<string> {
  const hex = (code: number, digits: number): string => code.toString(16).padStart(digits, "0");
  const escaped = key.replace(/[^a-z0-9-]/g, (c) => {
    const code = c.charCodeAt(0);
    return code < 0x100 ? `_${hex(code, 2)}` : `_u${hex(code, 4)}`;
  });
  if (escaped.length <= MAX_NAME) return `k${escaped}.value`;
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", toBytes(escaped)));
  return `${toHex(hash)}.keyed`;
}

/** A store with one file for each key. */
export class FileStore implements KvStore {
  readonly #folder: string;
  #prepared: Promise<void> | undefined;

  /** A read-only store neither makes the folder nor sweeps it, and so cannot disturb a writer. */
  constructor(folder: string, { isReadOnly = false } = {}) {
    this.#folder = folder;
    if (isReadOnly) this.#prepared = Promise.resolve();
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const path = await this.#pathOf(key);
    const file = await unless(GONE, fs.readFile(path));
    const start = file && path.endsWith(".keyed") ? file.indexOf(0x0a) + 1 : 0;
    return file && new Uint8Array(file.buffer, file.byteOffset + start, file.length - start);
  }

  async set(key: string, value: Uint8Array): Promise<void> {
    await this.#replace(key, value, async (temporary, path, content) => {
      await writeSynced(temporary, content);
      await fs.rename(temporary, path);
      return true;
    });
  }

  async delete(key: string): Promise<void> {
    await unless(GONE, fs.unlink(await this.#pathOf(key)));
  }

  async list(prefix: string): Promise<string[]> {
    await this.prepare();
    const keys: string[] = [];
    for (const name of await fs.readdir(this.#folder)) {
      const escaped = /^k([\w-]*)\.value$/.exec(name)?.[1];
      if (escaped !== undefined) {
        const unescape = (code: string): string =>
          String.fromCharCode(parseInt(code.replace(/_u?/, ""), 16));
        keys.push(escaped.replace(/_u.{4}|_../g, unescape));
      } else if (/^[0-9a-f]{64}\.keyed$/.test(name)) {
        const file = await unless(GONE, fs.readFile(`${this.#folder}/${name}`));
        if (file) keys.push(JSON.parse(toText(file.subarray(0, file.indexOf(0x0a)))));
      }
    }
    return keys.filter((key) => key.startsWith(prefix));
  }

  /**
   * The lock is a folder that holds the new value, and the commit is the move
   * of that value out of it. So anyone may break a lock at any time: its holder
   * then finds nothing to move, and starts again.
   */
  compareAndSet(
    key: string,
    expected: Uint8Array | undefined,
    value: Uint8Array,
  ): Promise<boolean> {
    return this.#replace(key, value, async (temporary, path, content) => {
      const lock = `${path}.lock`;
      const own = crypto.randomUUID();
      await fs.mkdir(temporary);
      await writeSynced(`${temporary}/${own}`, content);
      await acquire(temporary, lock);
      try {
        const same = sameBytes(await this.get(key), expected);
        await (same ? fs.rename(`${lock}/${own}`, path) : fs.unlink(`${lock}/${own}`));
        return same;
      } finally {
        await unless(IN_USE, fs.rmdir(lock));
      }
    });
  }

  /** Runs `write`, again if another process has swept its temporary file away. */
  async #replace(
    key: string,
    value: Uint8Array,
    write: (temporary: string, path: string, content: Uint8Array) => Promise<boolean>,
  ): Promise<boolean> {
    const path = await this.#pathOf(key);
    const content = path.endsWith(".keyed")
      ? concat([toBytes(`${JSON.stringify(key)}\n`), value])
      : value;
    for (let tries = 1;; tries++) {
      const temporary = `${this.#folder}/${crypto.randomUUID()}.tmp`;
      try {
        const done = await write(temporary, path, content);
        if (done) await syncFolder(this.#folder);
        return done;
      } catch (error) {
        await fs.rm(temporary, { recursive: true, force: true }).catch(() => {});
        if (!GONE.test(codeOf(error)) || tries === MAX_TRIES) throw error;
      }
    }
  }

  async #pathOf(key: string): Promise<string> {
    await this.prepare();
    return `${this.#folder}/${await nameOf(key)}`;
  }

  /** Makes the folder, and sweeps away what a killed process has left in it. */
  prepare(): Promise<void> {
    this.#prepared ??= this.#makeAndSweep().catch((error) => {
      this.#prepared = undefined;
      throw error;
    });
    return this.#prepared;
  }

  async #makeAndSweep(): Promise<void> {
    await fs.mkdir(this.#folder, { recursive: true });
    await syncFolder(`${this.#folder}/..`).catch(() => {
      // A process may have rights to the folder alone, which it then did not make.
    });
    for (const name of await fs.readdir(this.#folder)) {
      if (!TEMPORARY.test(name)) continue;
      await unless(IN_USE, fs.rm(`${this.#folder}/${name}`, { recursive: true, force: true }));
    }
  }
}

/** Moves the folder `from` to `lock`, which fails while a folder there has a file in it. */
async function acquire(from: string, lock: string): Promise<void> {
  for (let polls = 1;; polls++) {
    try {
      return await fs.rename(from, lock);
    } catch (error) {
      const held = /ENOTEMPTY|EEXIST|EPERM/.test(codeOf(error));
      if (!held || polls === LOCK_POLLS * MAX_TRIES) throw error;
    }
    if (polls % LOCK_POLLS > 0) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    else await unless(IN_USE, fs.rm(lock, { recursive: true, force: true }));
  }
}

async function writeSynced(path: string, content: Uint8Array): Promise<void> {
  const file = await fs.open(path, "wx", 0o600);
  try {
    await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Windows cannot open or sync a folder, and needs neither. */
async function syncFolder(path: string): Promise<void> {
  const unsupported = /EISDIR|EPERM|EINVAL/;
  const folder = await unless(unsupported, fs.open(path, "r"));
  try {
    if (folder) await unless(unsupported, folder.sync());
  } finally {
    await folder?.close();
  }
}
