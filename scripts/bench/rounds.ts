// Times contenders side by side.

/** What each contender has done in a second, in each round. */
export type Rates = Record<string, number[]>;

/** Runs each contender in turn, round after round. The first round warms up, and is not counted. */
export async function alternate(
  contenders: Record<string, () => Promise<number>>,
  rounds: number,
): Promise<Rates> {
  const rates: Rates = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    // A contender pays for the garbage of the one before it, so the order turns round each time.
    const entries = Object.entries(contenders);
    for (const [name, run] of round % 2 === 0 ? entries : entries.toReversed()) {
      const rate = await run();
      if (round > 0) rates[name].push(rate);
    }
  }
  return rates;
}

export async function perSecond(amount: number, task: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await task();
  return amount / (performance.now() - startedAt) * 1000;
}
