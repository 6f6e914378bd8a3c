import { serve } from '../../base/workers.js';
import type { CollectorOptions } from '../blocks/collector.js';
import { type Chunk, createChunkParser, type Sent } from './parser-pool.js';

serve<CollectorOptions, Chunk, Sent>(
  async (options) => {
    const parse = createChunkParser(options);
    return (chunk) => {
      const { block, ...rest } = parse(chunk);
      return { ...rest, words: block.words };
    };
  },
  ({ words }) => [words.buffer],
);
