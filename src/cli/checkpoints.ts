// Reads a folder of checkpoints, and writes nothing there.

import { messageOf, show } from "../base/messages.ts";
import { decodeManifest, type Manifest } from "../checkpoint/format.ts";
import { Journal } from "../checkpoint/journal.ts";
import { FileStore } from "../stores/folder.ts";

/** One checkpoint, as it was when it was read. */
export interface Found {
  readonly id: string;
  readonly manifest: Manifest;
  /** It is never opened, and so only reads. */
  readonly journal: Journal;
}

/** Where a checkpoint's lines go. */
export interface LineTarget {
  /** InfluxDB's major version. For openGemini there is none. */
  readonly version: 1 | 2 | 3 | undefined;
  readonly query: URLSearchParams;
}

/** Every checkpoint in `folder`, by its id. */
export async function readCheckpoints(folder: string): Promise<Found[]> {
  const store = new FileStore(folder, { isReadOnly: true });
  const keys = await store.list("").catch((cause) => {
    throw new Error(`Cannot read the folder ${show(folder)}: ${messageOf(cause)}`, { cause });
  });
  const found: Found[] = [];
  for (const key of keys.filter((key) => key.endsWith("/manifest")).sort()) {
    const id = decodeURIComponent(key.split("/")[0]);
    const manifest = decodeManifest(key, (await store.get(key))!);
    const journal = new Journal({ store, id }, manifest.destination);
    await journal.findRefused();
    found.push({ id, manifest, journal });
  }
  return found;
}

/** Whether it has records that are held, or that the server has refused. */
export function hasRecords({ manifest, journal }: Found): boolean {
  return manifest.records + journal.refused.names.size > 0;
}

/** It throws for a checkpoint that holds rows. */
export function targetOf({ id, manifest }: Found): LineTarget {
  const match = /^(?:openGemini|InfluxDB ([123])) (.*)$/.exec(manifest.destination);
  if (!match) {
    throw new Error(
      `Checkpoint ${show(id)} holds rows for ${manifest.destination}, ` +
        "and this command reads lines only. " +
        "Start the program that wrote it, or choose another checkpoint with --id",
    );
  }
  const [, version, query] = match;
  return { version: version ? +version as 1 : undefined, query: new URLSearchParams(query) };
}
