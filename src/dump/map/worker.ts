import { serve } from '../../base/workers.js';
import { Plan } from '../../mapping/plan.js';
import type { InferredModel } from '../../model/inferred.js';
import type { Settings } from '../../model/settings.js';
import type { Format } from '../../rdf/formats.js';
import { type Batch, BatchMapper, type MappedBatch } from './batch-mapper.js';

export interface WorkerSetup {
  settings: Settings;
  existing: string[];
  inferred: InferredModel;
  format: Format;
  stopsAtError: boolean;
}

serve<WorkerSetup, Batch, MappedBatch>(
  async ({ settings, existing, inferred, format, stopsAtError }) => {
    const plan = await Plan.compile(settings, () => undefined);
    plan.bind(existing, inferred);
    const mapper = new BatchMapper(plan, format, stopsAtError);
    return (batch) => mapper.map(batch);
  },
  ({ bytes, spent }) => [bytes.buffer, spent],
);
