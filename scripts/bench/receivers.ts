// The servers that contenders write to. Each checks that every record has arrived.

import { perSecond } from "./rounds.ts";

/** Times `write`, which sends `count` records to the database that it is given. */
export type Receiver = (
  count: number,
  write: (database: string) => Promise<unknown>,
) => Promise<number>;

async function post(url: string, body?: BodyInit): Promise<string> {
  const response = await fetch(url, { method: "POST", body });
  return await response.text();
}

export function discardingServer(url: string): Receiver {
  return async (count, write) => {
    const rate = await perSecond(count, () => write("bench"));
    const arrived = Number(await post(`${url}/count`));
    if (arrived !== count) throw new Error(`${arrived} of ${count} records arrived`);
    return rate;
  };
}

/**
 * Each run has a new database. `firstLines` go before it, since a new measurement, field or shard
 * costs the server as much as thousands of lines. They lack the field `counted`.
 */
export function openGemini(url: string, firstLines: string, counted: string): Receiver {
  async function query(database: string, q: string) {
    const answer = await post(`${url}/query?db=${database}`, new URLSearchParams({ q }));
    return JSON.parse(answer).results[0].series ?? [];
  }

  async function waitFor(count: number, database: string): Promise<void> {
    let arrived = 0;
    for (let tries = 0; tries < 100; tries++) {
      await post(`${url}/debug/ctrl?mod=flush`);
      const series = await query(database, `SELECT count(${counted}) FROM /./`);
      arrived = series.reduce((sum, { values }) => sum + values[0][1], 0);
      if (arrived === count) return;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    throw new Error(`${arrived} of ${count} records arrived`);
  }

  return async (count, write) => {
    const database = `bench${crypto.randomUUID().slice(0, 8)}`;
    await query(database, `CREATE DATABASE ${database}`);
    await post(`${url}/write?db=${database}`, firstLines);
    const rate = await perSecond(count, () => write(database));
    await waitFor(count, database);
    await query(database, `DROP DATABASE ${database}`);
    return rate;
  };
}

/** Posts `bodies` as they are, four at a time, as fast as a server can take them. */
export async function postAll(url: string, database: string, bodies: Uint8Array[]): Promise<void> {
  const waiting = bodies.values();
  await Promise.all(Array.from({ length: 4 }, async () => {
    for (const body of waiting) await post(`${url}/write?db=${database}`, body);
  }));
}
