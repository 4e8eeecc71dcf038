// A list of entries, kept as runs so that its size does not grow with theirs.

/** One stored entry: the epoch of its writer, and its number. */
export type EntryId = readonly [epoch: number, number: number];

/** Entries of one epoch with consecutive numbers. */
export type Run = [epoch: number, first: number, count: number];

function holds([epoch, first, count]: Run, id: EntryId): boolean {
  return epoch === id[0] && first <= id[1] && id[1] < first + count;
}

export function includes(runs: readonly Run[], id: EntryId): boolean {
  return runs.some((run) => holds(run, id));
}

export function append(runs: Run[], [epoch, number]: EntryId): void {
  const last = runs.at(-1);
  if (last?.[0] === epoch && last[1] + last[2] === number) last[2]++;
  else runs.push([epoch, number, 1]);
}

/** Takes `id` out, and puts `replacement` in its place. */
export function remove(runs: Run[], id: EntryId, replacement?: EntryId): void {
  const index = runs.findIndex((run) => holds(run, id));
  const [epoch, first, count] = runs[index];
  const pieces: Run[] = [
    [epoch, first, id[1] - first],
    replacement ? [...replacement, 1] : [0, 0, 0],
    [epoch, id[1] + 1, first + count - id[1] - 1],
  ];
  runs.splice(index, 1, ...pieces.filter((run) => run[2] > 0));
}
