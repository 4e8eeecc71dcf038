// What has happened lately, from samples of the sinks' counters.

import type { SinkMetrics } from "../../delivery/metrics/types.ts";

export const SAMPLE_INTERVAL_MS = 2000;
/** How far back the samples go. */
export const HISTORY_MS = 300_000;
/** A long outage keeps every second mark each time that it has this many. */
const MAX_MARKS = 1000;

/** Counts of records. */
export interface Flow {
  readonly received: number;
  readonly written: number;
  readonly refused: number;
}

/** The counts of all sinks so far, at one time. */
export interface Sample extends Flow {
  readonly at: number;
}

type Counters = Pick<SinkMetrics, "pointsReceived" | "totalPointsWritten" | "pointsRejected">;
type BacklogCounters = Pick<SinkMetrics, "pointsReceived" | "pointsHeld" | "pointsPending">;

export function sampleOf(at: number, sinks: readonly Counters[]): Sample {
  const sum = (key: keyof Counters): number => sinks.reduce((n, sink) => n + sink[key], 0);
  return {
    at,
    received: sum("pointsReceived"),
    written: sum("totalPointsWritten"),
    refused: sum("pointsRejected"),
  };
}

/** What has been counted from one sample to another. */
export function flowBetween(from: Sample, to: Sample): Flow {
  return {
    received: to.received - from.received,
    written: to.written - from.written,
    refused: to.refused - from.refused,
  };
}

/** The samples of the last few minutes, oldest first. */
export class History {
  #samples: Sample[] = [];

  get samples(): readonly Sample[] {
    return this.#samples;
  }

  add(sample: Sample): void {
    this.#samples = [...this.#samples.filter(({ at }) => at >= sample.at - HISTORY_MS), sample];
  }
}

/** When the oldest record of one sink's backlog came. It rests on records leaving in their order. */
export class BacklogAge {
  /** How many records had been received at each time, for as long as some of those are waiting. */
  #marks: { at: number; received: number }[] = [];

  /** For a record of an earlier run, it is the time of the first sample. */
  get oldestAt(): number | undefined {
    return this.#marks[0]?.at;
  }

  sample(
    at: number,
    { pointsReceived: received, pointsHeld, pointsPending }: BacklogCounters,
  ): void {
    const settled = received - pointsHeld - pointsPending;
    if (received > (this.#marks.at(-1)?.received ?? 0)) this.#marks.push({ at, received });
    this.#marks = this.#marks.filter((mark) => mark.received > settled);
    if (this.#marks.length < MAX_MARKS) return;
    // Two marks become one, with the earlier time and the later count.
    this.#marks = this.#marks.flatMap((mark, i, all) =>
      i % 2 === 0 ? [{ at: mark.at, received: (all[i + 1] ?? mark).received }] : []
    );
  }
}
