import { MB } from '../base/limits.js';
import { GRAPH_NAME, LANGUAGE, TERM } from '../rdf/blocks/block.js';
import { RdfReader, type RdfInput, type ReadOptions } from '../rdf/parse/read.js';
import { OWL_SAME_AS } from '../rdf/vocabulary.js';
import { KEY, KeyIndex, Table } from '../spill/keys.js';
import type { Scratch } from '../spill/scratch.js';
import { BlockStore } from './block-store.js';

export interface ReadInput {
  blocks: BlockStore;
  reader: RdfReader;
  /** How many graphs the input has, the default one included. */
  graphs: number;
  hasSameAs: boolean;
  /** Whether a language tag has a region or a script, in which spellings differ. */
  hasSubtags: boolean;
}

/** Reads all of some input into a store of blocks. */
export async function readBlocks(
  inputs: RdfInput[],
  scratch: Scratch,
  options: Omit<ReadOptions, 'blockBytes'>,
): Promise<ReadInput> {
  const reader = new RdfReader({
    ...options,
    // A block is worked on at random, which is quickest while it fits the processor's cache.
    blockBytes: Math.max(256, Math.min(MB, Math.floor(scratch.budget / 8))),
  });
  const blocks = new BlockStore(scratch);
  let names: Table | undefined;
  let [hasSameAs, hasSubtags] = [false, false];
  for await (const block of reader.read(inputs)) {
    blocks.add(block);
    hasSameAs ||= block.find(OWL_SAME_AS) >= 0;
    for (let term = 0; term < block.termCount; term++) {
      if (block.has(term, GRAPH_NAME)) (names ??= new Table(scratch, 64, KEY)).add(block.terms, term * TERM);
      if (block.has(term, LANGUAGE)) hasSubtags ||= block.text(term).includes('-');
    }
  }
  let graphs = Number(reader.usesDefaultGraph);
  const index = new KeyIndex();
  await names?.each((records) => {
    index.reset(records, records.length / KEY);
    for (let at = 0; at < records.length; at += KEY) if (index.add(at) === at) graphs++;
  });
  names?.close();
  return { blocks, reader, graphs, hasSameAs, hasSubtags };
}
