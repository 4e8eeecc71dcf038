/**
 * Whether `pipeTo` rejects when its sink fails between writes. Workers
 * with a compatibility date before 2026-11-17 resolve it instead.
 */
export function pipesSeeErrors(): Promise<boolean> {
  const source = new ReadableStream({ start: (c) => c.enqueue(0) });
  const sink = new WritableStream({
    write(_, controller) {
      setTimeout(() => controller.error(new Error()));
    },
  });
  return source.pipeTo(sink).then(() => false, () => true);
}
