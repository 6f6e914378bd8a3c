import { serve } from '../../base/workers.js';
import type { CollectorOptions } from '../blocks/collector.js';
import { Context } from '../jsonld/context.js';
import { JsonLdBatchParser } from './jsonld-batch.js';
import { createChunkParser, type Chunk, type JsonLdTask, type Sent } from './parser-pool.js';

serve<CollectorOptions, Chunk | JsonLdTask, Sent>(
  async (options) => {
    const parse = createChunkParser(options);
    const jsonLd = new JsonLdBatchParser(options);
    let last: { recipe: string; context: Context } | undefined;
    const contextOf = async (recipe: string): Promise<Context> => {
      if (last?.recipe !== recipe) last = { recipe, context: await Context.fromRecipe(recipe) };
      return last.context;
    };
    return async (task) => {
      const { block, ...rest } =
        'batch' in task ? await jsonLd.parse(task.batch, await contextOf(task.recipe)) : parse(task);
      return { ...rest, words: block.words };
    };
  },
  ({ words }) => [words.buffer],
);
