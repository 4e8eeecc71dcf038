import { createHash } from "node:crypto";
import { formatCount, formatDuration } from "../../terminal.ts";
import type { Occurrence } from "../recent.ts";
import type { PastError } from "../route.ts";
import { SCRIPT, STYLE } from "./assets.ts";
import { chart } from "./chart.ts";
import { type Content, Markup, markup } from "./html.ts";
import { headlineOf, type NodeView, type RouteView, type View } from "./view.ts";

const POLICY = [
  "default-src 'none'",
  `script-src ${hashSource(SCRIPT)}`,
  `style-src ${hashSource(STYLE)}`,
  "connect-src 'self'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
];

const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": POLICY.join("; "),
  "cache-control": "no-store",
  // The address may have the token in it.
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

const NODE_STATES = { up: "is up", down: "is down", unused: "has had no write yet" };

/** The status page. Its empty icon keeps a browser from asking for one, which would count as an error. */
export function statusPage(view: View): Response {
  const { tone, text } = headlineOf(view);
  const page = markup`<!doctype html>
<html lang="en">
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${text}</title>
  <link rel="icon" href="data:,">
  <style>${new Markup(STYLE)}</style>
  <p id="lost" class="bad" role="alert" hidden>The gateway does not answer. This page is out of date.</p>
  <main>
    <p class="quiet">opengemini-sink</p>
    <h1 class="${tone}">${text}</h1>
    ${flowCard(view)}
    <h2>Databases</h2>
    ${orNone(view.routes.map((route) => routeCard(route, view.now)))}
    ${refusalsSection(view)}
    <h2>Requests that were turned away</h2>
    ${orNone(view.turnedAway.map((occurrence) => reasonCard(occurrence, view.now)))}
  </main>
  <script>${new Markup(SCRIPT)}</script>
</html>
`;
  return new Response(page.text, { headers: HEADERS });
}

function flowCard({ lastMinute, samples, now }: View): Markup {
  return markup`
    <div class="card">
      <h3>Records in the last minute</h3>
      <dl>
        ${figure("Received", formatCount(lastMinute.received), "received")}
        ${figure("Written", formatCount(lastMinute.written), "written")}
        ${figure("Refused", formatCount(lastMinute.refused), "refused")}
      </dl>
      ${chart(samples, now)}
    </div>`;
}

function routeCard(route: RouteView, now: number): Markup {
  const { name, written, refused, backlog, oldestAt = now, failure, nodes } = route;
  return markup`
    <article class="database">
      <h3>${name}</h3>
      <dl>
        ${figure("Written", formatCount(written))}
        ${figure("Refused", formatCount(refused))}
        ${figure("Backlog", formatCount(backlog))}
        ${backlog > 0 ? figure("Its age", formatDuration(now - oldestAt)) : undefined}
      </dl>
      ${failure && markup`<p class="bad">${pastError(failure, now)}</p>`}
      ${nodes.map((node) => nodeLines(node, now))}
    </article>`;
}

function nodeLines({ url, state, lastError }: NodeView, now: number): Markup {
  return markup`
    <p>${url} <strong class="${state}">${NODE_STATES[state]}</strong></p>
    ${lastError && markup`<p class="quiet"><small>${pastError(lastError, now)}</small></p>`}`;
}

function refusalsSection({ refusals, refusedPath, now }: View): Markup {
  const where = markup`<p class="quiet">They are kept whole in ${refusedPath ?? "the log"}.</p>`;
  const cards = refusals.map((occurrence) => reasonCard(occurrence, now));
  return markup`
    <h2>Refused records</h2>
    ${orNone(cards)}
    ${cards.length > 0 ? where : undefined}`;
}

function reasonCard({ reason, subject, example, at, count }: Occurrence, now: number): Markup {
  const times = count === 1 ? "once," : `${formatCount(count)} times, the latest`;
  return markup`
    <article>
      <p><strong>${subject}</strong> <span class="quiet">${times} ${ago(at, now)}</span></p>
      <p>${reason}</p>
      ${example && markup`<code>${example}</code>`}
    </article>`;
}

function figure(label: string, value: string, color = ""): Markup {
  return markup`<div><dt>${label}</dt><dd class="${color}">${value}</dd></div>`;
}

function orNone(cards: readonly Markup[]): Content {
  return cards.length > 0 ? cards : markup`<p class="quiet">There are none so far.</p>`;
}

function pastError({ message, at }: PastError, now: number): string {
  return `Last error, ${ago(at, now)}: ${message}`;
}

function ago(at: number, now: number): string {
  return `${formatDuration(now - at)} ago`;
}

function hashSource(text: string): string {
  return `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
}
