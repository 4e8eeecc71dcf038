// The one table of plain options. Properties, arguments, variables, DDL and the docs follow it.

import { integer, type Rule, TEXT } from "../base/options.ts";
import { ADAPTIVE_RULES } from "../delivery/options.ts";
import { OPENGEMINI_RULES, type OpenGeminiSinkOptions } from "../destinations/opengemini/sink.ts";

/** Options for `openGeminiSink`, as far as text can give them. Only those that were set are there. */
export interface Config extends
  Pick<
    OpenGeminiSinkOptions,
    | "url"
    | "database"
    | "measurement"
    | "username"
    | "password"
    | "token"
    | "retentionPolicy"
    | "createDatabase"
    | "compression"
    | "precision"
    | "ordered"
    | "sameTime"
    | "columnStore"
    | "lossy"
    | "batchSize"
    | "adaptive"
    | "flushIntervalMs"
    | "maxBatchBytes"
    | "maxRecordBytes"
    | "maxBufferedRecords"
    | "maxBufferedBytes"
    | "maxInFlight"
    | "maxRetries"
    | "maxRetryTimeMs"
    | "closeTimeoutMs"
    | "requestTimeoutMs"
    | "connectionTimeoutMs"
    | "retryDelayMs"
    | "maxRetryDelayMs"
  > {}

/** How an option's value is written. */
export type Kind = "text" | "boolean" | "integer" | "duration";

const KINDS: Record<
  keyof Config | "host" | "port" | `adaptive.${keyof typeof ADAPTIVE_RULES}`,
  Kind
> = {
  host: "text",
  port: "integer",
  url: "text",
  database: "text",
  measurement: "text",
  username: "text",
  password: "text",
  token: "text",
  retentionPolicy: "text",
  createDatabase: "boolean",
  compression: "text",
  precision: "text",
  ordered: "boolean",
  sameTime: "text",
  columnStore: "boolean",
  lossy: "text",
  batchSize: "integer",
  adaptive: "boolean",
  "adaptive.minBatchSize": "integer",
  "adaptive.maxBatchSize": "integer",
  "adaptive.targetLatencyMs": "duration",
  flushIntervalMs: "duration",
  maxBatchBytes: "integer",
  maxRecordBytes: "integer",
  maxBufferedRecords: "integer",
  maxBufferedBytes: "integer",
  maxInFlight: "integer",
  maxRetries: "integer",
  maxRetryTimeMs: "duration",
  closeTimeoutMs: "duration",
  requestTimeoutMs: "duration",
  connectionTimeoutMs: "duration",
  retryDelayMs: "duration",
  maxRetryDelayMs: "duration",
};

export const PREFIX = "opengemini.connector.";

/** One option, and its name in each place. */
export interface Key {
  readonly option: string;
  readonly kind: Kind;
  readonly rule: Rule;
  /** In a properties file, and after `--`. */
  readonly property: string;
  readonly variable: string;
  readonly ddl: string;
}

const RULES: Record<string, Rule> = {
  ...OPENGEMINI_RULES,
  ...ADAPTIVE_RULES,
  host: TEXT,
  port: integer(1, 65_535),
};

export const KEYS: readonly Key[] = Object.entries(KINDS).map(([option, kind]) => {
  const words = (glue: string): string => option.replace(/[A-Z]/g, `${glue}$&`).toLowerCase();
  const property = PREFIX + words(".");
  return {
    option,
    kind,
    rule: RULES[option.replace("adaptive.", "")],
    property,
    variable: property.toUpperCase().replaceAll(".", "_"),
    ddl: option === "precision" ? "source-precision" : words("-").replace(/-ms$/, ""),
  };
});
