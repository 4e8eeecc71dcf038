import { type Batch, halves, range, recordsOf } from "../../../base/batch.ts";
import type { Blame } from "../../../base/codec.ts";
import type { Fault, Selection } from "../../queue/job.ts";
import type { Objection } from "../verdict.ts";

/** The records to hand back, and the requests to make of the rest. */
export interface Isolation {
  readonly faults: Fault[];
  readonly rest: Selection[];
}

/** Splits the first of `count` parts into `groups`, and leaves the others as they are. */
export function splitFirst(count: number, groups: readonly number[][]): Selection[] {
  const others = range(count).slice(1).map((part): Selection => ({ part }));
  return groups.map((indices): Selection => ({ part: 0, indices })).concat(others);
}

/**
 * Works out what follows from the objection to the first of `batches`, which are the parts
 * of one job. Each result has either a fault or smaller requests, so repeating this always ends.
 */
export function isolate(
  batches: readonly Batch[],
  objection: Omit<Objection, "kind">,
): Isolation {
  const { code = "refused", reason, faults, rank, groups } = objection;
  const blame = { code, reason };
  const all = range(batches[0].ends.length);
  if (faults?.size) return sortOut(batches, (part, i) => part === 0 ? faults.get(i) : undefined);
  if (rank) return byRank(batches, blame, rank);
  if (all.length === 1) return sortOut(batches, (part) => part === 0 ? blame : undefined);
  return { faults: [], rest: splitFirst(batches.length, groups ?? halves(all)) };
}

/** The record of lowest rank is at fault, and so is each record of any part that ranks no higher. */
function byRank(
  batches: readonly Batch[],
  blame: Blame,
  rank: (record: Uint8Array) => bigint,
): Isolation {
  const ranks = batches.map((batch) => recordsOf(batch).map(rank));
  const [own] = ranks;
  const lowest = own.reduce((a, b) => a < b ? a : b);
  const { faults, rest } = sortOut(
    batches,
    (part, i) => ranks[part][i] <= lowest ? blame : undefined,
  );
  const [first, ...others] = rest;
  const sorted = first.indices!.toSorted((a, b) => Number(own[a] - own[b]));
  // The upper half goes first. If it fails too, that settles the whole lower half.
  const next = halves(sorted).reverse().map((indices): Selection => ({ part: 0, indices }));
  return { faults, rest: next.concat(others) };
}

/** Separates the records that `blameOf` finds fault with from the rest. */
function sortOut(
  batches: readonly Batch[],
  blameOf: (part: number, index: number) => Blame | undefined,
): Isolation {
  const faults: Fault[] = [];
  const rest = batches.map(({ ends }, part) => {
    const good = range(ends.length).filter((index) => {
      const blame = blameOf(part, index);
      if (blame) faults.push({ ...blame, part, index });
      return blame === undefined;
    });
    return { part, indices: good.length < ends.length ? good : undefined };
  });
  return { faults, rest };
}
