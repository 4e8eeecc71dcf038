// The same, for workerd, which has no test runner: a request names the test to run.

const tests = new Map();

export const it = (name, task) => void tests.set(name, task);

export const worker = {
  async fetch(request) {
    if (request.method === "GET") return Response.json([...tests.keys()]);
    try {
      await tests.get(await request.text())();
      return new Response(null, { status: 204 });
    } catch (error) {
      return new Response(error.stack ?? String(error), { status: 500 });
    }
  },
};
