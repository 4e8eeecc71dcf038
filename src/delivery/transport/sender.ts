import { range, recordAt, recordsOf } from "../../base/batch.ts";
import type { Rejection } from "../../base/codec.ts";
import type { Verdict } from "../destination.ts";
import type { Engine } from "../engine.ts";
import type { HttpClient } from "./http.ts";
import { type Job, type Part, select } from "../queue/job.ts";
import { observe } from "../metrics/meter.ts";
import type { Attempt } from "./nodes.ts";

/** The verdict of a request that was never made. */
const STOPPED: Verdict = { kind: "regroup", groups: [] };

/**
 * Runs `action` until it meets no passing failure, or retries run out, which
 * makes the failure fatal. It gives nothing if the engine stops first.
 */
export async function insist(
  engine: Engine,
  order: number,
  action: (client: HttpClient) => Promise<Verdict>,
  onAttempt?: (attempt: Attempt) => void,
): Promise<Exclude<Verdict, { kind: "retry" }> | undefined> {
  const { pool, limits, meter } = engine;
  const refusing = new Set<string>();
  for (let tries = 1, spent = 0;; tries++) {
    const attempt = await pool.attempt(order, action);
    if (!attempt) return;
    onAttempt?.(attempt);
    const { verdict, node } = attempt;
    if (verdict.kind !== "retry" && verdict.kind !== "fatal") return verdict;
    const { error } = verdict;
    // One node's answer may be its own fault, as a proxy's 404 is.
    if (
      verdict.kind === "fatal" && (verdict.denied || refusing.add(node.node).size === pool.size)
    ) return verdict;
    // While it is patient, only the first round over the nodes is charged.
    spent = engine.patient ? pool.size : spent + 1;
    if (!engine.patient && spent >= (limits.maxRetries + 1) * pool.size) {
      return { kind: "fatal", error };
    }
    meter.counts.retries++;
    engine.emit({ type: "retry", node: node.node, attempt: tries, error });
    engine.pump();
  }
}

/**
 * Sends a job's parts until none is left. It gives the error that ends this
 * early, and nothing if the job is done or the engine has stopped.
 */
export async function deliver(engine: Engine, job: Job): Promise<Error | undefined> {
  const { destination, meter, queue } = engine;
  shrink(engine, job);
  while (job.parts.length > 0) {
    // A new id must be durable before the server sees it.
    if (job.stale && destination.identifiesBatches) await engine.checkpointer?.sync(job);
    const [part] = job.parts;
    const { batch } = part;
    const count = batch.ends.length;
    let setting = engine.tuner.setting;
    const verdict = await insist(engine, job.seq, async (client) => {
      // A successor may have sent this job, and later writes that it would now overwrite.
      if (job.held && engine.order) await engine.checkpointer!.checkOwner();
      if (engine.stopped) return STOPPED;
      setting = engine.tuner.setting;
      if (job.openedAt !== undefined) {
        observe(meter.counts.timeInBuffer, engine.clock.now() - job.openedAt);
        job.openedAt = undefined;
      }
      return destination.send(batch, client);
    }, ({ verdict: { kind }, node, ms }) => {
      if (kind === "regroup") return void node.requests--;
      const { counts } = meter;
      if (kind !== "written") counts.writeErrors++;
      if (ms === undefined) return;
      counts.requests++;
      observe(kind === "written" ? counts.writeLatency : counts.failureLatency, ms);
      if (kind === "written") node.pointsWritten += count;
      if (kind === "tooLarge") engine.tuner.tooLarge(count);
      // Only a full batch of the size in force says anything of that size.
      if (job.fullAt !== setting.batchSize) return;
      if (kind === "retry") engine.tuner.failed(setting);
      if (kind === "written" && job.queued) engine.tuner.written(setting, count, ms);
    });
    if (!verdict || verdict === STOPPED) return;
    if (verdict.kind === "fatal") return verdict.error;
    if (verdict.kind === "written") {
      job.parts.shift();
      queue.settle(job, [batch], "written");
      meter.wrote(count);
      continue;
    }
    job.fullAt = undefined;
    if (verdict.kind === "regroup") regroup(job, verdict.groups);
    else await narrow(engine, job, verdict);
    job.stale = true;
  }
}

/** Cuts a job that has queued since the batch size was larger, so that a cut helps at once. */
function shrink({ tuner, destination }: Engine, job: Job): void {
  const { batchSize } = tuner.setting;
  const count = job.parts[0].batch.ends.length;
  if (!job.fullAt || count <= batchSize || destination.identifiesBatches) return;
  const pieces = Math.ceil(count / batchSize);
  const edge = (piece: number): number => Math.floor(piece * count / pieces);
  const all = range(count);
  regroup(job, range(pieces).map((piece) => all.slice(edge(piece), edge(piece + 1))));
  job.fullAt = batchSize;
}

function regroup(job: Job, groups: number[][]): void {
  const [part, ...rest] = job.parts;
  const parts = groups.filter((g) => g.length > 0).map((g) => select(part, g));
  job.parts = parts.concat(rest);
}

/** Hands back what a refusal proves to be at fault, or splits to find out. */
async function narrow(
  engine: Engine,
  job: Job,
  verdict: Verdict & { kind: "refused" | "tooLarge" },
): Promise<void> {
  const { batch } = job.parts[0];
  const all = range(batch.ends.length);
  const { reason, faults, rank } = { faults: undefined, rank: undefined, ...verdict };
  if (faults?.size) return handBack(engine, job, (at, i) => at === 0 ? faults.get(i) : undefined);
  if (!rank) {
    if (all.length === 1) return handBack(engine, job, (at) => at === 0 ? reason : undefined);
    return regroup(job, [all.splice(0, all.length >> 1), all]);
  }
  // The lowest in rank is at fault, and so is all that ranks no higher. The
  // upper half goes first: if it fails too, that settles the lower half.
  const lowest = recordsOf(batch).map(rank).reduce((a, b) => a < b ? a : b);
  const [first] = job.parts;
  await handBack(
    engine,
    job,
    (at, i) => rank(recordAt(job.parts[at].batch, i)) <= lowest ? reason : undefined,
  );
  if (recordsOf(first.batch).every((record) => rank(record) <= lowest)) return;
  const ranks = recordsOf(job.parts[0].batch).map(rank);
  const sorted = range(ranks.length).sort((a, b) => Number(ranks[a] - ranks[b]));
  regroup(job, [sorted.splice(sorted.length >> 1), sorted]);
}

/** Hands back each record, by its part and index, that has a reason. */
async function handBack(
  engine: Engine,
  job: Job,
  reasonOf: (part: number, index: number) => string | undefined,
): Promise<void> {
  const left: Part[] = [];
  const refused: Part[] = [];
  const kept: Part[] = [];
  for (const [at, part] of job.parts.entries()) {
    const { batch, indices } = part;
    const [good, bad, untaken]: number[][] = [[], [], []];
    for (const i of range(batch.ends.length)) {
      const reason = reasonOf(at, i);
      (reason === undefined ? good : bad).push(i);
      if (reason === undefined) continue;
      const line = engine.destination.textOf(recordAt(batch, i), batch.layout);
      engine.destination.onRefused?.(recordAt(batch, i));
      const rejection: Rejection = { reason, line };
      const index = indices?.[i] ?? i;
      if (job.lineNumbers?.[index]) rejection.lineNumber = job.lineNumbers[index];
      const owner = job.ownerOf(index) ?? engine.heir;
      if (!await owner.reject(rejection)) untaken.push(i);
    }
    if (good.length > 0) left.push(bad.length > 0 ? select(part, good) : part);
    if (bad.length > 0) refused.push(select(part, bad));
    if (untaken.length > 0) kept.push(select(part, untaken));
  }
  // Until here a commit sees the job whole, so it cannot pass these records.
  job.parts = left;
  job.kept.push(...kept.map(({ batch }) => batch));
  if (kept.length > 0 && !job.held) engine.queue.block(job);
  engine.queue.settle(job, refused.map((p) => p.batch), "rejected");
}
