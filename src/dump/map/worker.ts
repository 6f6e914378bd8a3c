import { serve } from '../../base/workers.js';
import { Plan, type Catalog } from '../../mapping/plan.js';
import type { Settings } from '../../model/settings.js';
import type { Format } from '../../rdf/formats.js';
import { BatchMapper, type Batch, type MappedBatch } from './batch-mapper.js';

export interface WorkerSetup {
  settings: Settings;
  catalog: Catalog;
  format: Format;
  stopsAtError: boolean;
}

serve<WorkerSetup, Batch, MappedBatch>(
  async ({ settings, catalog, format, stopsAtError }) =>
    new BatchMapper((await Plan.compile(settings)).bind(catalog), format, stopsAtError).map,
  ({ bytes, spent }) => [bytes.buffer, spent],
);
