import { assertEquals } from "@std/assert";
import { it } from "@std/testing/bdd";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { KEYS, PREFIX } from "../../src/config/keys.ts";

it("the manual lists the keys that the code has", () => {
  const rows = readFileSync("docs/configuration.md", "utf8").split("| In a table")[1].split(
    "\n\n",
  )[0].split("\n").slice(2);
  assertEquals(
    rows.map((row) => row.split("`").filter((_, i) => i % 2 === 1)).sort(),
    KEYS.map(({ property, ddl }) => [property.slice(PREFIX.length), ddl]).sort(),
  );
});

const PAGES = [
  "README.md",
  ...readdirSync("docs").filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`),
];
const read = (path) => readFileSync(path, "utf8");

it("every link in the manual leads to a file, and to a heading that it has", () => {
  const links = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)/g)]
      .map(([, path, anchor]) => [path ? join(dirname(page), path) : page, anchor])
  );
  const anchorsOf = (path) =>
    read(path).toLowerCase().match(/(?<=^#+ ).*/gm)
      .map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
  const broken = links.filter(([path, anchor]) =>
    !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor))
  );
  assertEquals([links.length > 20, broken], [true, []]);
});

it("each message on the troubleshooting page is one that the code or a server gives", () => {
  const source = readdirSync("src", { recursive: true }).filter((name) => /\.(ts|mjs)$/.test(name))
    .map((name) => read(`src/${name}`)).join();
  const messages = read("docs/troubleshooting.md").split("## Without a message")[0]
    .match(/(?<=^\| `).*?(?=` +\|)/gm);
  assertEquals(messages.filter((message) => !source.includes(message)), [
    'it has no "a", but it has "A"', // It has names in it.
    "request.signal aborts on successful responses", // It is Deno's.
  ]);
});
