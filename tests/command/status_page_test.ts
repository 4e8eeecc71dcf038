import { assert, assertEquals, assertMatch } from "@std/assert";
import { chromium } from "playwright-core";
import { workspace } from "../support/command.ts";
import { needs, shared } from "../support/gates.ts";
import { withGateway } from "../support/gateway.ts";
import { BINARIES } from "../support/processes.ts";
import { startReceiver } from "../support/receiver.ts";
import { lines } from "../support/rig.ts";

const getReceiver = shared(startReceiver);
const MARKUP = "<img/src=x/onerror=document.body.remove()></code><script>alert(1)</script>";

/** Opens the page on a phone, and notes each error and each request of the browser. */
async function open(browser, url) {
  const context = await browser.newContext({
    httpCredentials: { username: "anyone", password: "s3cret" },
    viewport: { width: 360, height: 740 },
  });
  const page = await context.newPage();
  const [errors, requests] = [[], new Set()];
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", ({ message }) => errors.push(message));
  page.on("request", (request) => requests.add(request.url()));
  const response = await page.goto(url);
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  return { page, response, errors, requests, shows };
}

needs(BINARIES.chromium, "chromium")(
  "the status page follows an outage in a browser, and keeps a client's markup as text",
  async () => {
    const { proxy } = await getReceiver();
    const browser = await chromium.launch({ executablePath: BINARIES.chromium });
    async function watch({ url, post, running }) {
      assertEquals((await fetch(url)).status, 401);
      const { page, response, errors, requests, shows } = await open(browser, url);
      assertMatch(
        response.headers()["content-security-policy"],
        /^default-src 'none'; (?!.*unsafe)/,
      );
      await shows("h1", "No records have arrived");
      await post(lines(100).join("\n"));
      await shows("h1", "Records are arriving and being stored");

      proxy.down = true;
      await post(lines(50, 100).join("\n"));
      await shows("h1", "Records are not being stored");
      await shows(".database", /Backlog50\s+Its age\d+ s.*is down.*answered 503/s);
      proxy.down = false;
      await post(`m v=1 1\n${MARKUP}`);
      await shows("h1", "some are refused");
      await shows(".database", /Written151.*Backlog0.*is up/s);
      assertEquals(await page.locator("code").textContent(), MARKUP);
      assertEquals(await page.locator("main img, main script").count(), 0);

      const points = await page.locator("polyline.written").getAttribute("points");
      assert(points.split(" ").some((point) => Number(point.split(",")[1]) < 1000), points);
      assertEquals(await page.evaluate("document.documentElement.scrollWidth"), 360);
      const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
      const light = await background();
      await page.emulateMedia({ colorScheme: "dark" });
      assert(await background() !== light);
      assertEquals([errors, [...requests]], [[], [`${url}/`]]);

      await running.kill("SIGTERM");
      await shows("#lost", "The gateway does not answer");
    }
    await withGateway(workspace(proxy.url), "--database page --state state", watch)
      .finally(() => browser.close());
  },
);
