// Imports a file of line protocol, and carries on where it was after Ctrl-C or a crash.
//
//   deno run -A examples/import_file.ts FILE --database plant [--url URL] [--state ./state]

import { parseArgs } from "node:util";
import { openGeminiSink } from "opengemini-sink";
import { fileStore } from "opengemini-sink/stores/file";
import { runMain } from "./support/exit.ts";
import { progressBar } from "./support/progress.ts";

await runMain(async () => {
  const { values: { url, database, state }, positionals: [path] } = parseArgs({
    allowPositionals: true,
    options: {
      url: { type: "string" },
      database: { type: "string" },
      state: { type: "string", default: "state" },
    },
  });
  if (!path || !database) throw new Error("Usage: import_file.ts FILE --database NAME [--url URL]");
  const file = await Deno.open(path);
  const { size, mtime } = await file.stat();
  // An offset means something in one version of one file, so that is what the id names.
  const identity = `${await Deno.realPath(path)} ${size} ${mtime?.getTime()}`;
  const hash = await crypto.subtle.digest("SHA-1", new TextEncoder().encode(identity));
  const id = `import-${new BigUint64Array(hash, 0, 1)[0].toString(16)}`;

  const interrupt = new AbortController();
  Deno.addSignalListener(
    "SIGINT",
    () => interrupt.abort(new Error("Interrupted. Run it again to go on")),
  );
  const bar = progressBar(size);
  const sink = openGeminiSink<Uint8Array, number>({
    url,
    database,
    signal: interrupt.signal,
    checkpoint: { store: fileStore(state), id, intervalMs: 250, onCommit: bar.update },
    onReject: ({ reason, line }) => bar.log(`Handed back: ${reason}: ${line}`),
    onEvent: (event) => event.type === "nodeDown" && bar.log(event.error.message),
  });

  const offset = await sink.restore() ?? 0;
  if (offset > 0) bar.log(`Carrying on at byte ${offset} of ${size}.`);
  bar.update(offset);
  await file.seek(offset, Deno.SeekMode.Start);
  await file.readable.pipeTo(sink).finally(bar.stop);
  const { totalPointsWritten, pointsRejected } = sink.metrics();
  console.log(`Done: ${totalPointsWritten} written and ${pointsRejected} handed back in this run.`);
});
