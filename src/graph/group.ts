import { breathe } from '../base/hooks.js';
import { BlockBuilder } from '../rdf/blocks/block-builder.js';
import { BLANK, FLAGS, SHARED, TERM, type Block } from '../rdf/blocks/block.js';
import type { Buckets } from '../spill/buckets.js';
import { copyKey, KEY, KeyIndex, sameKey, type Table } from '../spill/keys.js';
import { BlockStore } from './block-store.js';
import { addPointer, findRoots, POINTER } from './forest.js';
import { Router, type GatherOptions } from './route.js';

export interface GroupOptions extends GatherOptions {
  /** Maps predicates that mean the same to one of them: a blank node that is linked by each is still used once. */
  canonicalPredicate?: (iri: string) => string;
}

/** An occurrence is the key of a node, a block that has the node, and the node's term in that block. */
export const IN_BLOCK = KEY;
export const AS_TERM = KEY + 1;
export const OCCURRENCE = KEY + 2;
/** A use is the key of a blank node, the key of the subject that uses it, a flag, and the key of the predicate. */
const USER = KEY;
const IS_USER_BLANK = 2 * KEY;
const PREDICATE = 2 * KEY + 1;
const USE = 3 * KEY + 1;

export function addOccurrence(table: Table, block: Block, number: number, term: number): void {
  const at = table.add(block.terms, term * TERM) - KEY;
  table.words[at + IN_BLOCK] = number;
  table.words[at + AS_TERM] = term;
}

/**
 * Rearranges blocks so that each holds whole subjects: all the statements of a node, and of the blank nodes that only
 * it uses, in their first order. Only subjects that lie in several blocks are moved, so grouped input costs one pass.
 */
export async function group(blocks: BlockStore, options: GroupOptions): Promise<void> {
  if (blocks.count <= 1) return;
  const loose = isShuffled(blocks) ? blocks.takeAll() : await takeStraddling(blocks);
  if (loose.count > 0) await regroup(loose, blocks, options);
  loose.close();
}

/** Whether sampled blocks have nearly as many subjects as triples. It is then quicker to move every triple than to search. */
function isShuffled(blocks: BlockStore): boolean {
  return [0.1, 0.35, 0.6, 0.85].every((place) => {
    const block = blocks.get(Math.floor(place * blocks.count));
    return subjectsOf(block).reduce((sum, flag) => sum + flag, 0) > 0.75 * block.tripleCount;
  });
}

/** Takes out the subjects that lie in several blocks. */
async function takeStraddling(blocks: BlockStore): Promise<BlockStore> {
  const straddling = await findStraddlingNodes(blocks);
  const loose = new BlockStore(blocks.scratch);
  const builder = new BlockBuilder();
  for (let number = 0; number < blocks.count; number++) {
    if (straddling.bytesIn(number) === 0) continue;
    const block = blocks.get(number);
    const { moving, staying } = partition(block, straddling.load(number));
    if (staying.length === 0) loose.add(block);
    else {
      builder.absorb(block, moving);
      loose.add(builder.finish(true));
    }
    blocks.keepOnly(number, block, staying);
    await breathe(blocks.scratch.signal);
  }
  straddling.close();
  return loose;
}

/** For each block, its subjects and blank nodes that another block has too. */
async function findStraddlingNodes(blocks: BlockStore): Promise<Buckets> {
  const occurrences = blocks.table(OCCURRENCE);
  await blocks.each((block, number) => {
    const isSubject = subjectsOf(block);
    for (let term = 0; term < block.termCount; term++) {
      if (isSubject[term] === 1 || block.has(term, BLANK)) addOccurrence(occurrences, block, number, term);
    }
  });
  const straddling = blocks.mailboxes();
  const index = new KeyIndex();
  await occurrences.each((records) => {
    index.reset(records, records.length / OCCURRENCE);
    for (let at = 0; at < records.length; at += OCCURRENCE) {
      const first = index.add(at);
      if (first === at) continue;
      straddling.words[straddling.reserve(records[at + IN_BLOCK], 1)] = records[at + AS_TERM];
      // The first occurrence is reported once, and then marked with -1.
      if (records[first + IN_BLOCK] < 0) continue;
      straddling.words[straddling.reserve(records[first + IN_BLOCK], 1)] = records[first + AS_TERM];
      records[first + IN_BLOCK] = -1;
    }
  });
  occurrences.close();
  return straddling;
}

function subjectsOf(block: Block): Uint8Array {
  const isSubject = new Uint8Array(block.termCount);
  for (let triple = 0; triple < block.tripleCount; triple++) isSubject[block.subject(triple)] = 1;
  return isSubject;
}

/** Splits the triples by whether blank nodes connect their subject to one of `nodes`. */
function partition(block: Block, nodes: Int32Array): { moving: Int32Array; staying: Int32Array } {
  const leaders = new Int32Array(block.termCount);
  for (let term = 0; term < leaders.length; term++) leaders[term] = term;
  const leaderOf = (term: number): number => {
    while (leaders[term] !== term) term = leaders[term] = leaders[leaders[term]];
    return term;
  };
  for (let triple = 0; triple < block.tripleCount; triple++) {
    const object = block.blankObject(triple);
    if (object >= 0) leaders[leaderOf(object)] = leaderOf(block.subject(triple));
  }
  const moves = new Uint8Array(block.termCount);
  for (const node of nodes) moves[leaderOf(node)] = 1;
  const [moving, staying] = [new Int32Array(block.tripleCount), new Int32Array(block.tripleCount)];
  let [moved, stayed] = [0, 0];
  for (let triple = 0; triple < block.tripleCount; triple++) {
    if (moves[leaderOf(block.subject(triple))] === 1) moving[moved++] = triple;
    else staying[stayed++] = triple;
  }
  return { moving: moving.subarray(0, moved), staying: staying.subarray(0, stayed) };
}

/** Sends each triple to the bucket of the root above its subject, and makes a block of each bucket. */
async function regroup(loose: BlockStore, result: BlockStore, options: GroupOptions): Promise<void> {
  const blanks = loose.table(OCCURRENCE);
  const uses = blanks.like(USE);
  const builder = new BlockBuilder();
  await loose.each((block, number) => {
    const predicateOf = block.memo((iri) => builder.iri(options.canonicalPredicate?.(iri) ?? iri));
    for (let term = 0; term < block.termCount; term++)
      if (block.has(term, BLANK)) addOccurrence(blanks, block, number, term);
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const object = block.blankObject(triple);
      if (object < 0) continue;
      const predicate = predicateOf(block.predicate(triple));
      const at = uses.add(block.terms, object * TERM) - KEY;
      copyKey(block.terms, block.subject(triple) * TERM, uses.words, at + USER);
      uses.words[at + IS_USER_BLANK] = block.terms[block.subject(triple) * TERM + FLAGS] & BLANK;
      copyKey(builder.terms, predicate * TERM, uses.words, at + PREDICATE);
    }
    builder.finish(true);
  });
  const roots = await findRoots(await parentsOf(uses));

  // To each block: the number of a blank node, the first word of its root's key, and whether it is shared.
  const owners = loose.mailboxes();
  await blanks.join(roots, (records, at, found, foundAt) => {
    if (foundAt < 0) return;
    const place = owners.reserve(records[at + IN_BLOCK], 3);
    owners.words[place] = records[at + AS_TERM];
    owners.words[place + 1] = found[foundAt + KEY];
    owners.words[place + 2] = isMarkedShared(found, foundAt) ? 1 : 0;
  });
  blanks.close();
  roots.close();

  const router = new Router(loose.scratch, loose.bytes);
  await loose.each((block, number) => {
    const owner = new Int32Array(block.termCount);
    for (let term = 0; term < owner.length; term++) owner[term] = block.terms[term * TERM];
    const mail = owners.load(number);
    for (let at = 0; at < mail.length; at += 3) {
      owner[mail[at]] = mail[at + 1];
      if (mail[at + 2] === 1) block.mark(mail[at], SHARED);
    }
    const byTriple = new Int32Array(block.tripleCount);
    for (let triple = 0; triple < byTriple.length; triple++) byTriple[triple] = owner[block.subject(triple)];
    router.scatter(block, byTriple);
  });
  owners.close();
  loose.close();
  await router.gather(result, options);
}

/** A shared node has no parent. It is given a mark instead: its own key with the second word inverted. */
function isMarkedShared(pair: Int32Array, at: number): boolean {
  return pair[at] === pair[at + KEY] && pair[at + 1] === ~pair[at + KEY + 1] && pair[at + 2] === pair[at + KEY + 2];
}

/** Points each blank node to the one subject that uses it. A shared node points to its mark, which tells it from a cycle. */
async function parentsOf(uses: Table): Promise<Table> {
  const parents = uses.like(POINTER);
  const index = new KeyIndex();
  await uses.each((records) => {
    index.reset(records, records.length / USE);
    const isFirst = new Uint8Array(records.length / USE);
    for (let at = 0; at < records.length; at += USE) {
      const first = index.add(at);
      if (first === at) isFirst[at / USE] = 1;
      else if (
        !sameKey(records, at + USER, records, first + USER) ||
        !sameKey(records, at + PREDICATE, records, first + PREDICATE)
      ) {
        copyKey(records, first, records, first + USER);
        records[first + USER + 1] = ~records[first + 1];
        records[first + IS_USER_BLANK] = 0;
      }
    }
    for (let at = 0; at < records.length; at += USE) {
      if (isFirst[at / USE] === 1)
        addPointer(parents, records, at, records, at + USER, records[at + IS_USER_BLANK] === 0);
    }
  });
  uses.close();
  return parents;
}
