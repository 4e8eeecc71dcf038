import type { Clock } from "../../base/async/clock.ts";
import { isAdmitted } from "../../source/auth.ts";
import { endpoint, type WriteHead } from "../../source/reader.ts";
import { routeMetrics, turnedAwayMetrics } from "./metrics.ts";
import type { Monitor } from "./monitor.ts";
import { statusPage } from "./page/page.ts";
import type { Refusals } from "./refusals.ts";
import type { Routes } from "./routes.ts";
import type { ServeSettings } from "./settings.ts";
import type { TurnedAway } from "./turned_away.ts";

/** What the gateway works with. */
export interface GatewayParts {
  readonly settings: ServeSettings;
  readonly clock: Clock;
  readonly routes: Routes;
  readonly refusals: Refusals;
  readonly turnedAway: TurnedAway;
  readonly monitor: Monitor;
}

/** Answers every request to `serve`: writes, the metrics and the status page. */
export class Gateway {
  readonly #parts: GatewayParts;
  /** One endpoint serves all routes, so they share its budget of memory. */
  readonly #ingest: (request: Request) => Promise<Response>;

  constructor(parts: GatewayParts) {
    const { settings, clock, turnedAway } = parts;
    this.#parts = parts;
    this.#ingest = endpoint(
      { ...settings.endpoint, onTurnedAway: (error) => turnedAway.add(error) },
      (head) => this.#write(head),
      clock,
    );
  }

  handle(request: Request): Promise<Response> {
    const url = new URL(request.url);
    if (url.pathname === "/metrics") return Promise.resolve(this.#metrics());
    if (url.pathname === "/" && request.method === "GET") return this.#page(request, url);
    return this.#ingest(request);
  }

  async #write(head: WriteHead): Promise<Response> {
    const { settings, routes, refusals } = this.#parts;
    const route = routes.choose(head);
    const rejected = await route.submit(head);
    const areKept = rejected.length === 0 || await refusals.keep(route.place, rejected);
    // Bad lines that cannot be kept are not acknowledged, but go back to the client.
    return head.answer(rejected, areKept ? settings.endpoint : { badLineStatus: 400 });
  }

  #metrics(): Response {
    const { settings, routes: { all }, turnedAway } = this.#parts;
    const isLabelled = settings.databases !== undefined || all.length > 1;
    const text = routeMetrics(all, isLabelled) + turnedAwayMetrics(turnedAway.counts);
    return new Response(text, { headers: { "content-type": "text/plain; version=0.0.4" } });
  }

  async #page(request: Request, url: URL): Promise<Response> {
    const { settings, monitor } = this.#parts;
    if (await isAdmitted(request, url, settings.endpoint.auth)) return statusPage(monitor.view());
    return new Response("Give the token as the password, with any user name.\n", {
      status: 401,
      headers: { "www-authenticate": 'Basic realm="opengemini-sink", charset="UTF-8"' },
    });
  }
}
