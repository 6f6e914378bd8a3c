import { DataError, UsageError } from '../base/errors.js';
import { mix } from '../base/hash.js';
import { startRun, type Warning } from '../base/hooks.js';
import { DIGEST } from '../graph/digest.js';
import { objectText, subjectName } from '../graph/print.js';
import { readBlocks } from '../graph/read-blocks.js';
import { type Destination, writeOutput } from '../io/output.js';
import { type InputOptions, readerOptions } from '../model/reader-options.js';
import { type MappingOptions, readSettings } from '../model/settings.js';
import { BLANK, type Block } from '../rdf/blocks/block.js';
import { type RdfInput, sizeOf } from '../rdf/parse/read.js';
import { type Buckets, textAt } from '../spill/buckets.js';
import { bucketsFor, KEY, KeyIndex } from '../spill/keys.js';
import { Scratch, type ScratchOptions } from '../spill/scratch.js';
import { startsOf, TEXT, TextRecords } from '../spill/text-records.js';
import { Changes, type Statement, SYNTAXES } from './changes.js';
import { compareSides, Side } from './side.js';

export interface DiffOptions
  extends
    InputOptions,
    ScratchOptions,
    Pick<MappingOptions, 'model' | 'base' | 'inputBase' | 'allowRemoteContexts' | 'contextMap'> {
  old: RdfInput;
  new: RdfInput;
  /** SPARQL Update (the default) or RDF Patch. */
  as?: (typeof SYNTAXES)[number];
  /** Default: standard output. */
  out?: Destination;
}

export interface DiffSummary {
  command: 'diff';
  /** Quads. */
  deleted: number;
  added: number;
  warnings: Warning[];
  seconds: number;
}

const [OLD, NEW] = [0, 1];

/** Writes the change that turns a store that holds one dump into one that holds the other. */
export async function diff(options: DiffOptions): Promise<DiffSummary> {
  const { warn, closing } = startRun(options);
  const { as = 'sparql', signal } = options;
  if (!SYNTAXES.includes(as)) throw new UsageError(`--as cannot be "${as}". Use one of ${SYNTAXES.join(', ')}.`);
  // A store knows a skolem IRI as an IRI, so here it is not turned back into a blank node.
  const how = {
    ...readerOptions(options, await readSettings(options, warn), warn),
    genid: undefined,
    keepGraphs: true,
  };
  const scratch = new Scratch(options);
  try {
    await sizeOf([options.old, options.new]);
    const sides: Side[] = [];
    for (const input of [options.old, options.new])
      sides.push(await Side.of((await readBlocks([input], scratch, how)).blocks));
    const differing = sides.map(({ blocks }) => blocks.mailboxes());
    await compareSides(sides[OLD], sides[NEW], (...places) => {
      places.forEach((place, side) => place && differing[side].append(place.block, Int32Array.of(place.root)));
    });
    const statements = new TextRecords(
      scratch,
      bucketsFor(scratch, 3 * (sides[OLD].blocks.bytes + sides[NEW].blocks.bytes)),
    );
    for (const side of [OLD, NEW]) await listStatements(sides[side], side, differing[side], statements);
    const changes = await findChanges(statements, scratch);
    await writeOutput(options.out ?? process.stdout, changes.write(as), signal);
    return { command: 'diff', deleted: changes.deleted, added: changes.added, ...closing() };
  } finally {
    scratch.close();
  }
}

/** Files each statement of the subjects that differ, with the blank nodes inside it, under a digest of what it says. */
async function listStatements(side: Side, which: number, differing: Buckets, statements: TextRecords): Promise<void> {
  const digest = new Int32Array(DIGEST);
  await side.blocks.each((block, number) => {
    if (differing.bytesIn(number) === 0) return;
    const { subjects, digests, keyOf } = side.view(block, number);
    for (const root of differing.load(number)) {
      const key = keyOf(root);
      for (const triple of subjects.triplesOf(root)) {
        const object = block.blankObject(triple);
        const triples = [triple, ...(object >= 0 && subjects.isEmbedded(object) ? subjects.treeOf(object) : [])];
        const isShared = (inner: number): boolean =>
          block.blankObject(inner) >= 0 && !subjects.isEmbedded(block.object(inner));
        const quads = triples.map((inner) => quadOf(block, inner));
        const statement: Statement = { subject: subjectName(subjects, root), quads };
        if (block.has(root, BLANK) || triples.some(isShared)) statement.blanks = 'shared';
        else if (object >= 0) statement.blanks = 'embedded';
        digests.ofStatement(triple, digest);
        mix(digest[0] ^ key[0], digest[1] ^ key[1], digest[2] ^ key[2], digest[3], digest, 0);
        statements.add(digest, 0, which, JSON.stringify(statement));
      }
    }
  });
}

function quadOf(block: Block, triple: number): Statement['quads'][number] {
  const [predicate, graph] = block.text(block.predicate(triple)).split(' ');
  const text = `${block.display(block.subject(triple))} <${predicate}> ${objectText(block, triple)}`;
  return graph === undefined ? [text] : [text, graph];
}

/** Cancels the statements that both sides have. Blank nodes that look alike make equal statements, so those are counted. */
async function findChanges(statements: TextRecords, scratch: Scratch): Promise<Changes> {
  const changes = new Changes(scratch);
  const index = new KeyIndex();
  for (let bucket = 0; bucket < statements.count; bucket++) {
    const records = statements.load(bucket);
    const starts = startsOf(records);
    index.reset(records, starts.length);
    const signAt = (at: number): number => (records[at + KEY] === NEW ? 1 : -1);
    /** For each statement, how many more times the new side has it than the old. */
    const surplus = new Map<number, number>();
    const surplusAt = (at: number): number => surplus.get(index.add(at)) ?? 0;
    for (const at of starts) surplus.set(index.add(at), surplusAt(at) + signAt(at));
    for (const at of starts) {
      const sign = signAt(at);
      const left = surplusAt(at);
      if (left * sign <= 0) continue;
      surplus.set(index.add(at), left - sign);
      const statement: Statement = JSON.parse(textAt(records, at + TEXT));
      if ((sign < 0 && statement.blanks) || statement.quads.some(([, graph]) => graph === '')) {
        throw new DataError(
          'a blank node changed here, and a store cannot be told which one. Make both dumps with --skolem.',
          { subject: statement.subject },
        );
      }
      changes.add(statement, sign > 0);
    }
    scratch.signal?.throwIfAborted();
  }
  return changes;
}
