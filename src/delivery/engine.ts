import type { Clock, Defer } from "../base/async/clock.ts";
import { anyOf } from "../base/async/notifier.ts";
import { Callbacks } from "./callbacks.ts";
import { Coordinator } from "./coordinator.ts";
import type { Destination } from "./destination.ts";
import { Checkpointer } from "./durability/checkpointer.ts";
import type { Durability } from "./durability/durability.ts";
import { NoDurability } from "./durability/none.ts";
import type { StoreBudget } from "./durability/store_budget.ts";
import { Backpressure } from "./intake/backpressure.ts";
import { Batcher } from "./intake/batcher.ts";
import { Gate } from "./intake/gate.ts";
import { Leftovers } from "./intake/leftovers.ts";
import { SourcePosition } from "./intake/source_position.ts";
import { Submissions } from "./intake/submissions.ts";
import { Submitters } from "./intake/submitters.ts";
import { AddWay } from "./intake/ways/add.ts";
import { EndpointWay } from "./intake/ways/endpoint.ts";
import { ErrorReporter } from "./intake/ways/error_reporter.ts";
import { SendWay } from "./intake/ways/send.ts";
import { StreamWay } from "./intake/ways/stream.ts";
import type { Limits } from "./limits.ts";
import { Meter } from "./metrics/meter.ts";
import { type MetricsParts, readMetrics } from "./metrics/reader.ts";
import type { SinkMetrics } from "./metrics/types.ts";
import type { EngineOptions } from "./options.ts";
import { Ledger } from "./queue/ledger.ts";
import { ANY_ORDER, LastWriteWins } from "./queue/order.ts";
import { Queue } from "./queue/queue.ts";
import { Status } from "./status.ts";
import { Dispatcher } from "./transport/dispatcher.ts";
import { RetryBudgets } from "./transport/faults/budgets.ts";
import { Dropper } from "./transport/faults/dropper.ts";
import { Rejector } from "./transport/faults/rejector.ts";
import { Supervisor } from "./transport/faults/supervisor.ts";
import type { Connection } from "./transport/http/connection.ts";
import { Preparer } from "./transport/preparer.ts";
import { Sender } from "./transport/sender.ts";
import { Transport } from "./transport/transport.ts";
import { Tuner, type Tuning } from "./transport/tuner.ts";

/** All that an engine is made from. */
export interface EngineSettings {
  readonly destination: Destination;
  readonly connection: Connection;
  readonly options: EngineOptions;
  readonly limits: Limits;
  readonly clock: Clock;
  /** Takes the place of adaptive sizing, to compare another rule with it. */
  readonly tuner?: Tuning | undefined;
  readonly storeBudget: StoreBudget;
  readonly afterOtherCalls: Defer;
}

/** The parts that a sink shows to its user. */
export interface Engine {
  readonly stream: StreamWay;
  readonly add: AddWay;
  readonly send: SendWay;
  readonly endpoint: EndpointWay | undefined;
  readonly coordinator: Coordinator;
  metrics(): SinkMetrics;
}

/**
 * Makes the parts of one sink, in four stages. Each part is given only parts that were built before
 * it. Nothing happens until the coordinator is started.
 */
export function createEngine(settings: EngineSettings): Engine {
  const { destination, options, limits, clock } = settings;
  const state = buildState(settings);
  const route = buildRoute(settings, state);
  const delivery = buildDelivery(settings, state, route);
  const { stream, add, send, endpoint, submissions, leftovers } = buildWaysIn(
    settings,
    state,
    route,
    delivery,
  );
  const { status, callbacks, ledger, queue, order, tuner, meter, backpressure, submitters } = state;
  const { transport, batcher, durability } = route;
  const { dropper, preparer, dispatcher } = delivery;
  // deno-fmt-ignore
  const coordinator = new Coordinator({
    options, limits, clock, status, callbacks, ledger, queue, backpressure, submitters, transport,
    batcher, durability, dropper, preparer, dispatcher, submissions, leftovers, stream,
  });
  const shown: MetricsParts = {
    destination,
    ledger,
    queue,
    order,
    tuner,
    meter,
    transport,
    batcher,
  };
  return { stream, add, send, endpoint, coordinator, metrics: () => readMetrics(shown) };
}

type State = ReturnType<typeof buildState>;
type Route = ReturnType<typeof buildRoute>;
type Delivery = ReturnType<typeof buildDelivery>;

/** The owners of what the sink knows: its phase, its records, its submitters and its position. */
function buildState(settings: EngineSettings) {
  const { destination, options, limits, clock } = settings;
  const status = new Status();
  const callbacks = new Callbacks(options, clock);
  const ledger = new Ledger(status);
  const queue = new Queue({ status, ledger, destination });
  const order = options.ordered ? new LastWriteWins(destination.keyOf!) : ANY_ORDER;
  const tuner = settings.tuner ?? new Tuner(limits, callbacks);
  const meter = new Meter(clock);
  const backpressure = new Backpressure({ limits, clock, status, ledger, queue });
  const submitters = new Submitters({ status, callbacks, ledger });
  const position = new SourcePosition(options.checkpoint?.position, status);
  return {
    status,
    callbacks,
    ledger,
    queue,
    order,
    tuner,
    meter,
    backpressure,
    submitters,
    position,
  };
}

/** Where records can go: into a batch, to the server, or to the store. */
// deno-fmt-ignore
function buildRoute(settings: EngineSettings, state: State) {
  const { destination, connection, options, limits, clock, storeBudget, afterOtherCalls } = settings;
  const {
    status, callbacks, ledger, queue, order, tuner, meter, backpressure, submitters, position,
  } = state;
  const { checkpoint } = options;
  const progress = anyOf(status.changes, queue.changes, backpressure.changes, submitters.changes);
  const transport = new Transport({
    options, connection, destination, limits, clock, status, callbacks, submitters, progress,
  });
  const batcher = new Batcher({
    destination, limits, clock, callbacks, ledger, queue, order, tuner, meter, backpressure, position,
    afterOtherCalls,
  });
  const durability: Durability = checkpoint
    ? new Checkpointer({
      checkpoint, destination, limits, clock, status, callbacks, ledger, queue, order, tuner,
      submitters, position, transport, batcher, storeBudget,
    })
    : new NoDurability(batcher);
  return { progress, transport, batcher, durability };
}

/** The parts that take each job to its outcome. */
// deno-fmt-ignore
function buildDelivery(settings: EngineSettings, state: State, route: Route) {
  const { destination, options, limits, clock } = settings;
  const { status, callbacks, ledger, queue, order, tuner, meter, backpressure, submitters } = state;
  const { transport, batcher, durability } = route;
  const budgets = new RetryBudgets({ options, limits, clock, status, ledger, transport });
  const dropper = new Dropper({ queue, backpressure, batcher });
  const rejector = new Rejector({ destination, queue, durability });
  const supervisor = new Supervisor({
    status, callbacks, meter, submitters, transport, batcher, durability, budgets, dropper,
  });
  const preparer = new Preparer({ destination, status, submitters, transport, batcher, supervisor });
  const sender = new Sender({
    destination, limits, status, callbacks, queue, order, tuner, meter, transport, durability,
    rejector, supervisor,
  });
  const dispatcher = new Dispatcher({
    status, queue, order, tuner, backpressure, transport, durability, preparer, sender,
  });
  return { budgets, dropper, preparer, dispatcher };
}

/** The ways in: the stream, `add`, `send` and endpoints. Each joins `submitters`. */
// deno-fmt-ignore
function buildWaysIn(settings: EngineSettings, state: State, route: Route, delivery: Delivery) {
  const { destination, options, limits, clock } = settings;
  const { status, callbacks, ledger, backpressure, submitters, position } = state;
  const { progress, transport, batcher, durability } = route;
  const { budgets, dropper, preparer } = delivery;
  const gate = new Gate({
    status, callbacks, ledger, backpressure, progress, transport, batcher, durability, preparer,
  });
  const leftovers = new Leftovers({ status, ledger });
  const stream = new StreamWay({
    destination, options, limits, clock, status, callbacks, submitters, position, batcher,
    durability, gate, leftovers,
  });
  const reporter = new ErrorReporter({ clock, status, callbacks, leftovers });
  const add = new AddWay({
    destination, limits, clock, status, callbacks, ledger, backpressure, submitters, batcher,
    preparer, gate, reporter,
  });
  const submissions = new Submissions({
    clock, status, ledger, submitters, transport, batcher, durability, budgets, dropper, gate,
  });
  const send = new SendWay({ destination, status, callbacks, batcher, submissions });
  const endpoint = destination.pointCodec && new EndpointWay({
    destination, clock, status, callbacks, ledger, submitters, progress, batcher, durability,
    submissions,
  });
  return { stream, add, send, endpoint, submissions, leftovers };
}
