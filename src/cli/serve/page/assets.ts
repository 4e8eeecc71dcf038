// The page's style and script. Its content security policy allows these two, and nothing else.

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --line: #d8dce2; --text: #1b1f24; --quiet: #59626e;
  --good: #157f3d; --warning: #9a6200; --bad: #c4262e; --received: #2563c9;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101317; --card: #1a1f26; --line: #343c47; --text: #e7eaee; --quiet: #9aa4b1;
    --good: #4cc776; --warning: #e8b23f; --bad: #ff7b7b; --received: #6fa8ff;
  }
}
body {
  max-width: 58rem; margin: 0 auto; padding: 1rem; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere;
}
h1 { margin: 0 0 1rem; font-size: 1.5rem; }
h2 { margin: 1.5rem 0 0.5rem; font-size: 1rem; }
h3, p, dl, dd, figure { margin: 0; font-size: inherit; }
article, .card {
  margin-bottom: 0.5rem; padding: 0.75rem 1rem; background: var(--card);
  border: 1px solid var(--line); border-radius: 8px;
}
dl { display: flex; flex-wrap: wrap; gap: 0.25rem 2.5rem; margin: 0.25rem 0 0.5rem; }
dd { font-size: 1.25rem; font-weight: 600; font-variant-numeric: tabular-nums; }
dt, figcaption, .quiet, .idle, .unused { color: var(--quiet); }
dt, figcaption, small { font-size: 0.85rem; }
figcaption { display: flex; justify-content: space-between; }
svg { display: block; width: 100%; height: 9rem; overflow: visible; border-block: 1px solid var(--line); }
polyline { fill: none; stroke: currentColor; stroke-width: 2; vector-effect: non-scaling-stroke; }
polyline.received { stroke-width: 6; opacity: 0.45; }
code { display: block; margin-top: 0.4rem; padding: 0.3rem 0.5rem; background: var(--page); font-size: 0.85rem; }
.received { color: var(--received); }
.good, .up, .written { color: var(--good); }
.warning { color: var(--warning); }
.bad, .down, .refused { color: var(--bad); }
#lost { margin-bottom: 1rem; font-weight: 600; }
`;

/** Puts a new copy of the page in the place of the old, except while some of its text is selected. */
export const SCRIPT = `
async function refresh() {
  const lost = document.getElementById("lost");
  try {
    const url = location.origin + location.pathname + location.search;
    const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (getSelection().isCollapsed) document.querySelector("main").replaceWith(page.querySelector("main"));
    document.title = page.title;
    lost.hidden = true;
  } catch {
    lost.hidden = false;
  }
  setTimeout(refresh, 2000);
}
setTimeout(refresh, 2000);
`;
