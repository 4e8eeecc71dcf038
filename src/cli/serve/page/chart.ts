import { formatCount } from "../../terminal.ts";
import { type Flow, flowBetween, HISTORY_MS, type Sample } from "../history.ts";
import { type Markup, markup } from "./html.ts";

const SERIES: readonly (keyof Flow)[] = ["received", "written", "refused"];
/** Clients flush every ten seconds or so. A rate over fewer samples would be all spikes. */
const SAMPLES_PER_RATE = 5;
/** The drawing is this wide and this high, and is stretched to the page. */
const SIZE = 1000;

/** Records a second, over the last few minutes. */
export function chart(samples: readonly Sample[], now: number): Markup {
  const rates = samples.slice(1).map((sample, i) => {
    const before = samples[Math.max(0, i + 1 - SAMPLES_PER_RATE)];
    return { at: sample.at, flow: flowBetween(before, sample), ms: sample.at - before.at };
  });
  const perSecond = (key: keyof Flow): number[] =>
    rates.map(({ flow, ms }) => flow[key] * 1000 / Math.max(ms, 1));
  const top = roundUp(Math.max(1, ...SERIES.flatMap(perSecond)));
  const lines = SERIES.map((key) => {
    const points = perSecond(key).map((rate, i) => {
      const x = SIZE * (1 - (now - rates[i].at) / HISTORY_MS);
      return `${x.toFixed(1)},${(SIZE * (1 - rate / top)).toFixed(1)}`;
    });
    return markup`<polyline class="${key}" points="${points.join(" ")}"/>`;
  });
  return markup`
    <figure>
      <figcaption><span>${formatCount(top)} records a second</span></figcaption>
      <svg viewBox="0 0 ${SIZE} ${SIZE}" preserveAspectRatio="none" role="img"
        aria-label="Records received, written and refused in each second">${lines}</svg>
      <figcaption><span>${HISTORY_MS / 60_000} minutes ago</span><span>now</span></figcaption>
    </figure>`;
}

/** The next number that is 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((step) => step * power).find((round) => round >= value)!;
}
