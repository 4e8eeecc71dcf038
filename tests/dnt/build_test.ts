// Builds the package with dnt, installs that outside the checkout, and writes records with it.

import process from "node:process";
import { buildContract } from "../support/consumer.ts";
import { needs } from "../support/gates.ts";
import { dntTarball, install, once } from "../support/install.ts";

const installed = once(async () => install("npm", "install", "--no-audit", await dntTarball()));

buildContract("dnt's tarball", needs(process.env.DNT_MODULE, "DNT_MODULE"), installed);
