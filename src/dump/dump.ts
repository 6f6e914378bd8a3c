import { UsageError } from '../base/errors.js';
import { startRun } from '../base/hooks.js';
import { mappingName } from '../model/settings.js';
import { chooseOutputFormat } from '../rdf/formats.js';
import { checkSelection, warnOfDefaults, type DumpOptions, type DumpSummary } from './options.js';
import { Reading } from './reading.js';
import { DescriptionFile } from './write/description-file.js';
import { checkDistinct } from './write/distinct.js';
import { DumpOutput } from './write/dump-output.js';

/** Writes a database, or files of documents, as RDF. */
export async function dump(options: DumpOptions = {}): Promise<DumpSummary> {
  const { warn, closing } = startRun(options);
  const format = chooseOutputFormat(options.format, options.out);
  if (options.resume && (typeof options.out !== 'string' || options.dryRun))
    throw new UsageError('--resume continues a file. Name it with --out.');
  checkDistinct(options, format);
  const description = DescriptionFile.of(options);
  const selection = await checkSelection(options, format, warn);
  const output = new DumpOutput(options, selection);

  const run = async (reading: Reading): Promise<DumpSummary> => {
    output.checkSource(reading);
    warnOfDefaults(selection);
    const totals = await output.write(reading);
    const written = {
      command: 'dump' as const,
      source: reading.source.name,
      model: mappingName(reading.plan.settings),
      format,
      dryRun: options.dryRun ?? false,
      distinct: options.distinct ?? false,
      ...totals.summary(reading.tally),
      ...output.checksum.summary(),
    };
    await description?.write({ plan: reading.plan, written, classes: totals.state.classes ?? [] });
    await output.commit();
    await description?.commit();
    return { ...written, ...output.rejects.summary(), ...closing() };
  };
  try {
    await output.open();
    await description?.open();
    return await Reading.during(selection, run, output.resumed?.snapshotTime);
  } catch (error) {
    await description?.abandon();
    await output.abandon(error);
    throw options.signal?.aborted ? options.signal.reason : error;
  }
}
