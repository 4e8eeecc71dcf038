// The fixed numbers of the engine. This module imports nothing, so that bundlers inline them.

// Reports to `onError`.

/** A group is reported when it has about this many characters, or this long after its first record. */
export const MAX_GROUP_CHARACTERS = 1 << 20;
export const MAX_REPORT_DELAY_MS = 100;
/** What a record counts for besides its text. */
export const UPKEEP_CHARACTERS = 100;

// Retries.

/** How long a pipe retries by default, once the sink has written something. */
export const PIPE_RETRY_TIME_MS = 300_000;
/** This many suspects may wait for their next try without taking a request slot from others. */
export const MAX_PASSED_SUSPECTS = 4;

// The store.

export const DEFAULT_COMMIT_INTERVAL_MS = 1000;
export const DEFAULT_MAX_STORED_BYTES = 2 ** 30;
/** After an abort, each call of the store gets this long to hold what is pending. */
export const STORE_GRACE_MS = 1000;
/** This many small entries at the end of the backlog are merged into one, of at most so many bytes. */
export const MERGE_ENTRIES = 16;
export const MAX_MERGED_BYTES = 1 << 20;
/** Each merged entry adds a run to the manifest, which must fit one value of the store. */
export const MAX_RUNS = 2000;
