import { compareText } from '../../base/order.js';
import { LANGUAGE, type Block } from '../../rdf/blocks/block.js';

/** How well a tag suits some ranges: 0 is best, and Infinity not at all. A tag that equals a range beats one that it covers. */
export function languageRank(ranges: readonly string[], tag: string): number {
  const lowerTag = tag.toLowerCase();
  const place = ranges.findIndex((range) => range === '*' || `${lowerTag}-`.startsWith(`${range.toLowerCase()}-`));
  return place < 0 ? Infinity : 2 * place + Number(ranges[place].toLowerCase() !== lowerTag);
}

/** Keeps the literals in the best language that is present, and every triple whose object is a node. */
export function inBestLanguage(ranges: readonly string[], block: Block, triples: number[]): number[] {
  const tagOf = (triple: number): string =>
    block.has(block.object(triple), LANGUAGE) ? block.text(block.object(triple)).toLowerCase() : '';
  const tags = triples.filter((triple) => block.isLiteral(triple)).map(tagOf);
  const [best] = tags
    .filter((tag) => languageRank(ranges, tag) < Infinity)
    .sort((a, b) => languageRank(ranges, a) - languageRank(ranges, b) || compareText(a, b));
  return triples.filter((triple) => !block.isLiteral(triple) || tagOf(triple) === best);
}
