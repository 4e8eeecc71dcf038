// The comparison inside workerd. The peers' builds for it never compress.

import { compare } from "./compare.ts";
import { PEERS } from "./peers.ts";

export default {
  fetch: async (request: Request): Promise<Response> =>
    Response.json(await compare({ ...await request.json(), peersCompress: false }, PEERS)),
};
