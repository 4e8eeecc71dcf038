import type { Changes } from "../../base/async/notifier.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Job } from "../queue/job.ts";
import type { StopRequest } from "../status.ts";

/**
 * What makes records outlast a crash: the checkpointer, or for a sink without a checkpoint one that
 * holds nothing. None of its promises rejects. A failure of the store stops the sink instead.
 */
export interface Durability {
  readonly hasStore: boolean;
  /** The position of the latest commit. */
  readonly position: unknown;
  /** The `seq` of the oldest record that is pending or held. */
  readonly oldestSeq: number;
  /** Fires when `admits` may answer differently. */
  readonly changes: Changes;

  /** Reads the checkpoint, and takes it over. */
  open(): Promise<void>;
  /** Holds what is pending if `failure` asks for that, and resolves once the store is at rest. */
  holdAtStop(failure: StopRequest | undefined): Promise<void>;
  /** Makes the last commit, once the callbacks for held records have returned. */
  close(failure: StopRequest | undefined): Promise<void>;
  /** From now on, a call of the store that takes `graceMs` more fails with `cause`. */
  stopWaiting(cause: unknown, graceMs: number): void;

  /** Whether `job` may be sent now, as far as the store is concerned. */
  admits(job: Job): boolean;
  /** Starts to read the oldest records of the backlog back into the queue, if it is their turn. */
  loadBacklog(): void;
  /** Resolves once the job's entries in the store, if it has any, match what is left of it. */
  sync(job: Job): Promise<void>;
  /** Stops the sink if another writer has taken over. */
  checkOwner(): Promise<void>;
  /** Takes held records that the server has refused. Once this resolves, their job may drop them. */
  rejectHeld(rejections: readonly Rejection[]): Promise<void>;

  /** Stores all that is pending now as soon as there is room, without waiting for an outage. */
  holdPending(): void;
  /** Delays the next request by one flush interval, so that several stored batches share it. */
  gather(): void;
  /** Resolves when the store has taken all that it should take now, as far as it has room. */
  holdWhatIsDue(): Promise<void>;
  /** Resolves when the store's work that is under way has ended. */
  stored(): Promise<void>;

  /** Commits within the interval, if there may be something new to commit. */
  scheduleCommit(): void;
  /** Resolves after a commit that begins after this call, unless there is nothing to commit. */
  commit(): Promise<void>;
  /** The same, but it always writes, which shows that this writer still owns the checkpoint. */
  commitEvenIfUnchanged(): Promise<void>;

  /** Resolves once the user's callbacks have returned for the refused held records so far. */
  callbacksReturned(): Promise<void>;
  /** Resolves once all that follows from the commits so far has ended, `onCommit` included. */
  commitsAnnounced(): Promise<void>;
}
