/**
 * The latest stamp of this isolate. Stamps rise strictly, from a random offset
 * within each millisecond, so that records of one series never share one.
 */
const latest = { ms: 0, ns: 0 };

/** Stamps wait out a smaller step back of the clock. After a larger one, they follow the clock. */
const MAX_LEAD_MS = 1000;

/** Advances to the next stamp, and gives it. It is valid until the next call. */
export function nextStamp(): Readonly<typeof latest> {
  const now = Date.now();
  if (now > latest.ms || now < latest.ms - MAX_LEAD_MS) {
    latest.ms = now;
    latest.ns = Math.floor(Math.random() * 900_000);
  } else if (++latest.ns === 1_000_000) {
    latest.ms++;
    latest.ns = 0;
  }
  return latest;
}
