// The fixed numbers of the engine. This module imports nothing, so that bundlers inline them.

// Backpressure.

/** With tiny batches, the upkeep of more jobs than this would outweigh their records. */
export const MAX_JOBS = 2000;
/** How long a busy source may keep timers and answers waiting. */
export const MAX_BUSY_MS = 20;
/** How much it may queue meanwhile. Encoding this much takes about as long as a timer's delay. */
export const MAX_QUEUED_BYTES = 256 << 10;

// Reports to `onError`.

/** A group is reported when it has about this many characters, or this long after its first record. */
export const MAX_GROUP_CHARACTERS = 1 << 20;
export const MAX_REPORT_DELAY_MS = 100;
/** What a record counts for besides its text. */
export const UPKEEP_CHARACTERS = 100;

// Retries.

/** How long a pipe retries by default, once the sink has written something. */
export const PIPE_RETRY_TIME_MS = 300_000;
/** During a longer backoff, a node is probed this often, so that writing resumes soon after it is back. */
export const PROBE_INTERVAL_MS = 2000;
/** A longer `Retry-After` is more than a close would otherwise spend on its retries. */
export const LONG_WAIT_MS = 5000;
/** This many suspects may wait for their next try without taking a request slot from others. */
export const MAX_PASSED_SUSPECTS = 4;
/** A longer `Retry-After` is cut to this. */
export const MAX_RETRY_AFTER_MS = 3_600_000;
/** The rest of a longer answer is not read. */
export const MAX_ANSWER_BYTES = 4 << 20;

// Adaptive sizing.

/** A step is kept if it gains this much. */
export const GAIN = 1.04;
/** A rate that has moved this far says that the link has changed. */
export const DRIFT = 1.5;
/** How many windows the tuner rests when no step pays: at first, and at most. */
export const FIRST_REST = 16;
export const LONGEST_REST = 256;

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
