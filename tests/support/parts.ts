// Builds one part of the engine for its test, with only the earlier parts that it asks for.

import { inMicrotask } from "../../src/base/async/clock.ts";
import { anyOf } from "../../src/base/async/notifier.ts";
import { batchOf } from "../../src/base/batch.ts";
import { Callbacks } from "../../src/delivery/callbacks.ts";
import { Coordinator } from "../../src/delivery/coordinator.ts";
import { Checkpointer } from "../../src/delivery/durability/checkpointer.ts";
import { NoDurability } from "../../src/delivery/durability/none.ts";
import { StoreBudget } from "../../src/delivery/durability/store_budget.ts";
import { Backpressure } from "../../src/delivery/intake/backpressure.ts";
import { Batcher } from "../../src/delivery/intake/batcher.ts";
import { Gate } from "../../src/delivery/intake/gate.ts";
import { Leftovers } from "../../src/delivery/intake/leftovers.ts";
import { SourcePosition } from "../../src/delivery/intake/source_position.ts";
import { Submissions } from "../../src/delivery/intake/submissions.ts";
import { Submitters } from "../../src/delivery/intake/submitters.ts";
import { AddWay } from "../../src/delivery/intake/ways/add.ts";
import { EndpointWay } from "../../src/delivery/intake/ways/endpoint.ts";
import { ErrorReporter } from "../../src/delivery/intake/ways/error_reporter.ts";
import { SendWay } from "../../src/delivery/intake/ways/send.ts";
import { StreamWay } from "../../src/delivery/intake/ways/stream.ts";
import { resolveLimits } from "../../src/delivery/limits.ts";
import { Meter } from "../../src/delivery/metrics/meter.ts";
import { Ledger } from "../../src/delivery/queue/ledger.ts";
import { ANY_ORDER } from "../../src/delivery/queue/order.ts";
import { Queue } from "../../src/delivery/queue/queue.ts";
import { Status } from "../../src/delivery/status.ts";
import { Dispatcher } from "../../src/delivery/transport/dispatcher.ts";
import { RetryBudgets } from "../../src/delivery/transport/faults/budgets.ts";
import { Dropper } from "../../src/delivery/transport/faults/dropper.ts";
import { Rejector } from "../../src/delivery/transport/faults/rejector.ts";
import { Supervisor } from "../../src/delivery/transport/faults/supervisor.ts";
import { Preparer } from "../../src/delivery/transport/preparer.ts";
import { Sender } from "../../src/delivery/transport/sender.ts";
import { Transport } from "../../src/delivery/transport/transport.ts";
import { Tuner } from "../../src/delivery/transport/tuner.ts";
import { WRITTEN } from "../../src/delivery/transport/verdict.ts";
import { TestClock } from "./clock.ts";
import { answer, bytes, text } from "./rig.ts";

/** A destination whose records are words. It refuses the word "bad". */
export const WORDS = {
  identity: "words",
  pingPath: "/ping",
  headers: {},
  textOf: (record) => text(record),
  send: () => Promise.resolve(WRITTEN),
  codec: (out) => ({
    describe: (word) => `${word}`,
    append(word) {
      out.bytes(bytes(word));
      if (word === "bad") throw new Error("it is bad");
      return true;
    },
  }),
};

function running() {
  const status = new Status();
  status.advance("running");
  return status;
}

const BUILDERS = {
  options: () => ({ fetch: () => Promise.resolve(answer(204)) }),
  checkpoint: (p) => p.options.checkpoint,
  connection: () => ({ urls: ["http://a"] }),
  destination: () => WORDS,
  limits: (p) => resolveLimits(p.options),
  clock: () => new TestClock(),
  status: running,
  callbacks: (p) => new Callbacks(p.options, p.clock),
  ledger: (p) => new Ledger(p.status),
  queue: (p) => new Queue(p),
  order: () => ANY_ORDER,
  tuner: (p) => new Tuner(p.limits, p.callbacks),
  meter: (p) => new Meter(p.clock),
  backpressure: (p) => new Backpressure(p),
  submitters: (p) => new Submitters(p),
  position: (p) => new SourcePosition(p.checkpoint?.position, p.status),
  progress: (p) =>
    anyOf(p.status.changes, p.queue.changes, p.backpressure.changes, p.submitters.changes),
  transport: (p) => new Transport(p),
  afterOtherCalls: () => inMicrotask,
  batcher: (p) => new Batcher(p),
  storeBudget: () => new StoreBudget(),
  durability: (p) => p.checkpoint ? new Checkpointer(p) : new NoDurability(p.batcher),
  budgets: (p) => new RetryBudgets(p),
  dropper: (p) => new Dropper(p),
  rejector: (p) => new Rejector(p),
  supervisor: (p) => new Supervisor(p),
  preparer: (p) => new Preparer(p),
  sender: (p) => new Sender(p),
  dispatcher: (p) => new Dispatcher(p),
  gate: (p) => new Gate(p),
  leftovers: (p) => new Leftovers(p),
  stream: (p) => new StreamWay(p),
  reporter: (p) => new ErrorReporter(p),
  add: (p) => new AddWay(p),
  submissions: (p) => new Submissions(p),
  send: (p) => new SendWay(p),
  endpoint: (p) => new EndpointWay(p),
  coordinator: (p) => new Coordinator(p),
};

/** Each part is built when it is first read. Those in `standIns` take the place of the real ones. */
export function parts(options = {}, standIns = {}) {
  const given = { options: { ...BUILDERS.options(), ...options }, ...standIns };
  return new Proxy(given, {
    get: (built, name, self) => built[name] ??= BUILDERS[name]?.(self),
  });
}

/** A submitter that notes all that it is told. */
export function submitter(way = "add", overrides = {}) {
  return {
    way,
    spans: 0,
    rejected: [],
    lost: [],
    mayWait: true,
    needsUndelivered: true,
    changes: anyOf(),
    countSpan(change) {
      this.spans += change;
    },
    reject({ line }) {
      this.rejected.push(line);
    },
    rejectGiven({ line }) {
      this.rejected.push(line);
    },
    undelivered(texts) {
      this.lost.push(...texts());
    },
    ...overrides,
  };
}

export const batchOfWords = (words) => batchOf(words.map(bytes), "", "");
export const wordsOf = ({ parts }) => parts.map(({ batch }) => text(batch.bytes));

/** Queues a job of `words`, as the batcher would, and gives it. */
export function queueJob({ ledger, queue }, words, owner = submitter()) {
  const seq = ledger.counts.received;
  for (const word of words) ledger.accept(word.length);
  owner.countSpan(1);
  queue.push({
    seq,
    spans: [{ submitter: owner, from: 0 }],
    before: { taken: seq, position: undefined },
    openedAt: 0,
    hadToQueue: false,
    ...ANY_ORDER.place(batchOfWords(words), seq, 0),
  });
  return queue.jobs.at(-1);
}

/** Gives a function that says whether `promise` has settled. */
export function watch(promise) {
  let isSettled = false;
  const settle = () => isSettled = true;
  promise.then(settle, settle);
  return () => isSettled;
}
