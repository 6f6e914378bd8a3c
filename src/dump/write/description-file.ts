import { extname } from 'node:path';
import { UsageError } from '../../base/errors.js';
import { AtomicFile, openOutput, type Output } from '../../io/output.js';
import { checkOutputs } from '../../io/overwrite.js';
import { checkedIri } from '../../model/settings.js';
import { lookUpFormat, type Format } from '../../rdf/formats.js';
import type { DumpOptions } from '../options.js';
import { describeDump, type DumpFacts } from './dataset.js';

/** The file that `--describe` names. It is written before the dump is committed, and gets its name just after. */
export class DescriptionFile {
  private output?: Output;

  private constructor(
    private readonly path: string,
    private readonly format: Format,
    private readonly options: DumpOptions,
  ) {}

  /** Returns undefined if the options ask for no description, and throws if they ask for one that cannot be written. */
  static of(options: DumpOptions): DescriptionFile | undefined {
    const { describe, downloadUrl, from, context, model, plan } = options;
    if (describe === undefined) {
      if (downloadUrl !== undefined)
        throw new UsageError('--download-url goes into a description. Add --describe FILE.');
      return undefined;
    }
    const format = lookUpFormat(extname(describe));
    if (!format)
      throw new UsageError(`--describe ${describe} names no RDF syntax. End the name in .ttl, .jsonld, .rdf or .nt.`);
    if (plan !== undefined)
      throw new UsageError('--describe describes a whole dump, and --plan writes a part of one. Leave one out.');
    if (downloadUrl !== undefined) checkedIri('--download-url', downloadUrl);
    checkOutputs(options, [from, context, model]);
    return new DescriptionFile(describe, format, options);
  }

  /** Opens the file before the dump starts, so that a wrong path fails at once. */
  async open(): Promise<void> {
    if (!this.options.dryRun) this.output = await openOutput(this.path, this.options.signal);
  }

  async write(facts: DumpFacts): Promise<void> {
    const text = describeDump(facts, this.options, this.format);
    await this.output?.write(Buffer.from(text));
    if (this.output instanceof AtomicFile) await this.output.sync();
  }

  async commit(): Promise<void> {
    await this.output?.commit();
  }

  async abandon(): Promise<void> {
    await this.output?.abandon();
  }
}
