// @ts-types="npm:@types/cli-progress@3.11.6"
import { SingleBar } from "cli-progress";

/** A bar on the terminal, if there is one, over `total` bytes. */
export function progressBar(
  total: number,
): { update(bytes: number): void; log(text: string): void; stop(): void } {
  const bar = new SingleBar({ format: "[{bar}] {percentage}%  {eta_formatted} left" });
  bar.start(total, 0);
  return {
    update: (bytes) => bar.update(bytes),
    log(text) {
      if (Deno.stderr.isTerminal()) Deno.stderr.writeSync(new TextEncoder().encode("\r\x1b[K"));
      console.log(text);
    },
    stop: () => bar.stop(),
  };
}
