// The comparison inside workerd. Those builds of the peers never compress.

import { compare } from "./compare.ts";
import { PEERS } from "./peers.ts";

export default {
  fetch: async (request: Request): Promise<Response> =>
    Response.json(await compare(await request.json(), PEERS)),
};
