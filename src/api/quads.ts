import { type EventEmitter, on } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import type { Quad, Stream } from '@rdfjs/types';
import libraries from '../base/libraries.cjs';
import { dump } from '../dump/dump.js';
import type { DumpOptions, DumpSummary } from '../dump/options.js';
import { load } from '../load/load.js';
import type { LoadOptions, LoadSummary } from '../load/options.js';

export interface QuadStream extends Stream, AsyncIterable<Quad> {
  /** Stops the dump, and closes its connection. */
  destroy(): void;
  /** Settles when the stream has ended, and says what was left out. */
  summary: Promise<DumpSummary>;
}

/** A dump as an RDF/JS stream, which is also an async iterable. */
export function dumpQuads(
  options: Omit<DumpOptions, 'out' | 'format' | 'resume' | 'dryRun' | 'describe' | 'downloadUrl'> = {},
): QuadStream {
  const { Parser } = libraries.n3();
  const stop = new AbortController();
  // In object mode each chunk stays what the dump wrote: whole lines.
  const lines = new PassThrough({ objectMode: true, highWaterMark: 1 });
  const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
  const summary = dump({ ...options, out: lines, format: 'nquads', signal });
  summary.then(
    () => lines.end(),
    (error) => lines.destroy(error),
  );
  lines.on('error', () => undefined);
  async function* quads(): AsyncGenerator<Quad> {
    for await (const chunk of lines)
      yield* new Parser({ format: 'N-Quads', blankNodePrefix: '' }).parse(Buffer.from(chunk).toString());
  }
  const stream = Readable.from(quads()).once('close', () => stop.abort());
  return Object.assign(stream, { summary });
}

/** Loads RDF/JS quads: a stream, a dataset, or any iterable of them. */
export function loadQuads(
  quads: Stream | AsyncIterable<Quad> | Iterable<Quad>,
  options: Omit<LoadOptions, 'input' | 'format'> = {},
): Promise<LoadSummary> {
  return load({
    ...options,
    input: {
      quads: Symbol.asyncIterator in quads || Symbol.iterator in quads ? (quads as Iterable<Quad>) : listenTo(quads),
    },
  });
}

/** Listens before the load connects, because an RDF/JS stream may be a bare emitter that starts at once. */
function listenTo(stream: EventEmitter): AsyncIterable<Quad> {
  const events = on(stream, 'data', { close: ['end'] });
  return (async function* () {
    for await (const [quad] of events) yield quad;
  })();
}
