import { serve } from '../base/workers.js';
import type { CollectorOptions } from './collector.js';
import { type LineChunk, LineParser, type ParsedLines } from './line-parser.js';

/** A block crosses threads as its words. */
export type SentLines = Omit<ParsedLines, 'block'> & { words: Int32Array };

serve<CollectorOptions, LineChunk, SentLines>(
  async (options) => {
    const parser = new LineParser(options);
    return (chunk) => {
      const { block, ...rest } = parser.parse(chunk);
      return { ...rest, words: block.words };
    };
  },
  ({ words }) => [words.buffer],
);
