import { it } from "@std/testing/bdd";
import { openGeminiSink } from "../../../../mod.ts";
import { contract } from "../../../support/contract.ts";
import { OpenGeminiDouble } from "../../../support/double.ts";
import { setupsContract } from "../../../support/setups_contract.ts";

const server = { url: "http://127.0.0.1:1", fetch: new OpenGeminiDouble().fetch };

contract("double", it, { getServer: () => server, kind: "openGemini", makeSink: openGeminiSink });
setupsContract("double", it, () => server);
