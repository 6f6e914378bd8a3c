export { type Converter, type ConverterOptions, createConverter, type JsonLd } from './api/converter.js';
export { dumpQuads, loadQuads, type QuadStream } from './api/quads.js';
export { DataError, MjldError, PartialLoadError, type Position, UsageError } from './base/errors.js';
export type { Progress, Warning } from './base/hooks.js';
export type { Counts } from './base/tally.js';
export { diff, type DiffOptions, type DiffSummary } from './compare/diff.js';
export { type Difference, verify, type VerifyOptions, type VerifySummary } from './compare/verify.js';
export { dump } from './dump/dump.js';
export type { DumpOptions, DumpSummary } from './dump/options.js';
export { split, type SplitOptions } from './dump/split.js';
export { init, type InitOptions, type InitSummary } from './init/init.js';
export { load } from './load/load.js';
export type { LoadOptions, LoadSummary } from './load/options.js';
export type { QueryOptions } from './query/options.js';
export { type Query, query, type QueryRow } from './query/query.js';
export type { RdfInput } from './rdf/parse/read.js';
export { schema, type SchemaOptions } from './schema/schema.js';

export type { Handler } from './serve/handler.js';
export type { HandlerOptions } from './serve/options.js';
export { createHandler } from './serve/create-handler.js';

export type { SyncOptions, SyncSummary } from './sync/options.js';
export { sync } from './sync/sync.js';
