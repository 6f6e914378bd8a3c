import { viewOf } from '../../base/bytes.js';
import { UsageError } from '../../base/errors.js';
import { hashBytes } from '../../base/hash.js';
import { breathe } from '../../base/hooks.js';
import { FORMATS, hasQuadPerLine, type Format } from '../../rdf/formats.js';
import { Repeats } from '../../spill/repeats.js';
import { Shelf, type Shelved } from '../../spill/scratch.js';
import type { DumpOptions } from '../options.js';
import type { Reading, Step } from '../reading.js';

const LINE_FEED = 0x0a;

/** Refuses the options that `--distinct` cannot be combined with. */
export function checkDistinct({ distinct, resume, plan }: DumpOptions, format: Format): void {
  if (!distinct) return;
  if (!hasQuadPerLine(format))
    throw new UsageError(
      `--distinct drops repeated lines, and ${FORMATS[format].title} does not have a line for each quad. Write nquads or ntriples.`,
    );
  if (resume)
    throw new UsageError(
      '--distinct writes nothing until it has read everything, so it cannot --resume. Leave one out.',
    );
  if (plan !== undefined)
    throw new UsageError('--distinct cannot see what the other parts of a --plan repeat. Leave one out.');
}

/**
 * Keeps the first of each line, in the dump's order. The steps first pass without their lines, so that progress and
 * errors are reported at once. The lines follow in steps of their own, when all have been compared.
 */
export async function* distinctSteps(steps: AsyncIterable<Step>, reading: Reading): AsyncGenerator<Step> {
  const { scratch } = reading;
  const shelf = new Shelf(scratch);
  const batches: { collection: string; text: Shelved }[] = [];
  let lines = 0;
  for await (const step of steps) {
    if (step.bytes.length > 0) batches.push({ collection: step.collection, text: shelf.put(step.bytes) });
    lines += step.quads;
    reading.recycle(step.bytes);
    yield { ...step, bytes: new Uint8Array(0), quads: 0, position: undefined };
  }

  const repeats = new Repeats(scratch, lines);
  const key = new Int32Array(4);
  for (const { text } of batches) {
    const bytes = shelf.get(text);
    const view = viewOf(bytes);
    forEachLine(bytes, (start, end) => {
      hashBytes(view, start, end, 0, key);
      repeats.add(key);
    });
    await breathe(scratch.signal);
  }
  await repeats.find();

  for (const { collection, text } of batches) {
    const bytes = shelf.get(text);
    let [length, quads] = [0, 0];
    forEachLine(bytes, (start, end) => {
      if (repeats.isNextRepeated()) return;
      if (length < start) bytes.copyWithin(length, start, end);
      length += end - start;
      quads++;
    });
    yield stepOfLines(collection, bytes.subarray(0, length), quads);
    await breathe(scratch.signal);
  }
}

function forEachLine(bytes: Buffer, visit: (start: number, end: number) => void): void {
  for (let start = 0, end; start < bytes.length; start = end) {
    end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
    visit(start, end);
  }
}

function stepOfLines(collection: string, bytes: Uint8Array, quads: number): Step {
  const nothing = { marks: [], warnings: [], sightings: [], rejects: [], badTexts: [], classes: [], counts: {} };
  return { ...nothing, collection, bytes, quads, documents: 0, fallbacks: 0 };
}
